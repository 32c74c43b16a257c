// The facts about a deformation grid that both `explain` and the review page show.
import type { GridSummary, Report } from "../report/report";
import { count, figure, grouped } from "../support/text";
import { decimal } from "./describe";
import type { TextWriter } from "./text";

function percent(share: number): string {
  const text = figure(100 * share);
  return text === "100" && share < 1 ? "over 99.9%" : `${text}%`;
}

function sizeOf({ dimensions, resolutionMm }: GridSummary): string {
  const spacing =
    resolutionMm && `, ${resolutionMm.map((mm) => figure(mm, 4)).join(" x ")} mm apart`;
  return dimensions ? `${dimensions.join(" x ")} points${spacing ?? ""}` : "not given";
}

function foldedOf({ foldedShare, cells }: GridSummary): string {
  if (foldedShare === null || !cells) return "not judged";
  const sample = cells.sampled ? " in an even sample" : "";
  return `${percent(foldedShare)} of the defined cells (${grouped(cells.folded)} of ${grouped(cells.judged)}${sample})`;
}

function whereOf({ indices, patientMm }: NonNullable<GridSummary["folds"]>): string {
  const ranges = ({ from, to }: typeof indices, names: string, places: number): string =>
    from
      .map((low, i) => `${names[i]} ${decimal(low, places)} to ${decimal(to[i] ?? low, places)}`)
      .join(", ");
  const points = `grid points ${ranges(indices, "ijk", 0)}`;
  return patientMm ? `${ranges(patientMm, "xyz", 1)} mm in the fixed frame (${points})` : points;
}

export function gridFacts(grid: GridSummary): [label: string, text: string][] {
  const { largestDisplacementMm: largest, undefinedShare, folds, notChecked } = grid;
  const facts: [string, string][] = [["Size", sizeOf(grid)]];
  if (undefinedShare !== null) {
    facts.push(
      ["Largest displacement", largest === null ? "no vector is defined" : `${figure(largest)} mm`],
      ["Undefined", `${percent(undefinedShare)} of the vectors`],
      ["Folded", foldedOf(grid)],
    );
  }
  if (folds) facts.push(["The folds lie within", whereOf(folds)]);
  if (notChecked) facts.push(["Not checked", notChecked]);
  return facts;
}

/** A sentence if there are more grids than `shown`, or "". */
export function moreGridsNote({ grids = [], truncated }: Report, shown: number): string {
  const total = truncated?.grids ?? grids.length;
  return total > shown ? `Only ${grouped(shown)} of ${count(total, "grid")} are shown.` : "";
}

export function explainGrids(writer: TextWriter, report: Report): string {
  const { grids = [] } = report;
  const more = moreGridsNote(report, grids.length);
  const blocks = grids.flatMap((grid) => [
    `\n${writer.styled("bold", grid.path)}\n`,
    ...gridFacts(grid).map(([label, text]) => writer.paragraph(`${label}: ${text}`, 2)),
  ]);
  return blocks.join("") + (more && writer.paragraph(more, 0));
}
