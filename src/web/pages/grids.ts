// A report's deformation grids as HTML.
import { gridFacts, moreGridsNote } from "../../render/grids";
import type { Report } from "../../report/report";
import { html } from "./html";
import type { Html } from "./html";
import { facts } from "./layout";

/** The JSON has the rest. */
const SHOWN = 20;
const PRINTED = 2;

/** Those with findings come first. `showPath` sets a path so that it can break. */
export function gridCards(report: Report, showPath: (path: string) => Html): Html {
  const sound = (path: string): number =>
    Number(!report.findings.some((finding) => finding.path.startsWith(path)));
  const grids = (report.grids ?? [])
    .map((grid) => ({ grid, rank: sound(grid.path) }))
    .sort((a, b) => a.rank - b.rank)
    .slice(0, SHOWN);
  const more = moreGridsNote(report, grids.length);
  return html`${grids.map(
    ({ grid }, i) =>
      html`<section class="card ${i >= PRINTED && "screen-only"}">
        <h2>Deformation grid</h2>
        <p>${showPath(grid.path)}</p>
        ${facts(gridFacts(grid))}
      </section>`,
  )}${grids.length > PRINTED && html`<p class="print-only">This sheet shows only the first ${PRINTED} grids.</p>`}${more && html`<p class="notice">${more}</p>`}`;
}
