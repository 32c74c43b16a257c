// The frames of each patient in a set of reports, as text.
import type { GraphArrow } from "../report/comparison";
import type { Report } from "../report/report";
import { frameGraphText } from "./comparison";
import type { TextWriter } from "./text";

function keyOf({ sopInstanceUid, path }: GraphArrow): string {
  return `${sopInstanceUid} ${path}`;
}

/** Each report holds its patient's graph, so one is printed only if it shows a new link of its own. */
export function patientGraphsText(writer: TextWriter, reports: Report[]): string {
  // Only a registration's own report knows what its image check found.
  const owners = new Map<string, { source: string; suspect: string[] }>();
  for (const { source, comparison } of reports.toReversed()) {
    for (const arrow of comparison?.graph.arrows ?? [])
      if (arrow.own) owners.set(keyOf(arrow), { source, suspect: arrow.suspect });
  }
  const nameOf = (arrow: GraphArrow): string | undefined =>
    reports.length > 1 ? owners.get(keyOf(arrow))?.source : undefined;
  const printed = new Set<string>();
  const texts = reports.map(({ comparison }) => {
    const graph = comparison?.graph;
    if (!graph?.arrows.some((arrow) => arrow.own && !printed.has(keyOf(arrow)))) return "";
    const arrows = graph.arrows.map((arrow) => {
      printed.add(keyOf(arrow));
      return { ...arrow, suspect: owners.get(keyOf(arrow))?.suspect ?? arrow.suspect };
    });
    return frameGraphText(writer, { ...graph, arrows }, nameOf);
  });
  return texts.join("");
}
