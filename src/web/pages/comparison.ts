// What a comparison found, the patient's frames, and what was and was not compared.
import { seriesText } from "../../render/graph-labels";
import { notComparedLines } from "../../render/comparison";
import type { InvolvedObject, SeriesLabel } from "../../report/comparison";
import type { Finding, Report } from "../../report/report";
import { frameGraph } from "./frame-graph";
import { html, link } from "./html";
import type { Content, Html } from "./html";
import { facts } from "./layout";

function list(items: Content[]): Content {
  if (items.length === 0) return "";
  return html`<ul class="plain">
    ${items.map((item) => html`<li>${item}</li>`)}
  </ul>`;
}

function objectText(
  { seriesInstanceUid, sopInstanceUid }: InvolvedObject,
  known: SeriesLabel[],
): Html {
  if (sopInstanceUid)
    return html`Registration
      <a href="${link("result", { uid: sopInstanceUid })}">${sopInstanceUid}</a>`;
  const label = known.find((series) => series.seriesInstanceUid === seriesInstanceUid);
  return html`Series ${seriesInstanceUid}${label && ` (${seriesText(label)})`}`;
}

/** The other objects that a finding is about. */
export function involvedList({ involves = [] }: Finding, { comparison }: Report): Content {
  return list(involves.map((other) => objectText(other, comparison?.series ?? [])));
}

export function comparisonCard({ comparison }: Report): Content {
  if (!comparison) return undefined;
  const { rules, notCompared, series, registrations, cut, missing, graph } = comparison;
  const objects = [...series, ...registrations].map((one) => objectText(one, series));
  return html`<section class="card">
    <h2>Comparison with images and other registrations</h2>
    ${frameGraph(graph)}
    ${facts([
      ["Rules applied", rules.join(", ") || "No rule had anything to compare."],
      ["Compared with", list([...objects, ...(cut ? ["and more"] : [])])],
      ["Not compared", list(notComparedLines(notCompared))],
      ["Missing", list(missing)],
    ])}
  </section>`;
}
