// A comparison and its graph of frames as text.
import type { Comparison, FrameGraph, GraphArrow } from "../report/comparison";
import { GRAPH_CUT, GRAPH_KEY, frameText, namedArrowText, seriesText } from "./graph-labels";
import type { TextWriter } from "./text";

export function section(writer: TextWriter, title: string, lines: string[]): string {
  if (lines.length === 0) return "";
  return `\n${writer.styled("bold", title)}\n${lines.map((line) => writer.paragraph(line, 2)).join("")}`;
}

export function frameGraphText(
  writer: TextWriter,
  { frames, arrows, cut }: FrameGraph,
  nameOf: (arrow: GraphArrow) => string | undefined = () => undefined,
): string {
  return (
    section(writer, "Frames", frames.map(frameText)) +
    section(writer, "Registrations", [
      ...arrows.map((arrow) => namedArrowText(arrow, nameOf(arrow))),
      ...(cut ? [GRAPH_CUT] : []),
      ...(arrows.length > 0 ? [GRAPH_KEY] : []),
    ])
  );
}

/** One line for each reason, after the rules that it concerns. */
export function notComparedLines(notCompared: Comparison["notCompared"]): string[] {
  const reasons = new Map<string, string[]>();
  for (const { rule, reason } of notCompared)
    reasons.set(reason, [...(reasons.get(reason) ?? []), rule]);
  return [...reasons].map(([reason, ids]) => `${ids.join(", ")}: ${reason}`);
}

/** What was compared and what was not. The findings are shown with the report's others. */
export function comparisonText(writer: TextWriter, comparison: Comparison): string {
  const { rules, notCompared, series, registrations, cut, missing } = comparison;
  return [
    section(writer, "Compared", [
      rules.length > 0 ? `Rules: ${rules.join(", ")}` : "No rule had anything to compare.",
      ...series.map((one) => `Series ${one.seriesInstanceUid}: ${seriesText(one)}`),
      ...registrations.map(({ sopInstanceUid }) => `Registration ${sopInstanceUid ?? ""}`),
      ...(cut ? ["More objects were compared than are listed here."] : []),
    ]),
    section(writer, "Not compared", notComparedLines(notCompared)),
    section(writer, "Missing", missing),
  ].join("");
}
