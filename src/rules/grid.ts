// Reads one deformation grid for the rules, and says what was and was not checked.
import { find } from "../dicom/data-set";
import type { DataSet } from "../dicom/data-set";
import type { Box, FoldCount, Folding } from "../dicom/grid/folds";
import { holdsAllVectors, indexOf, layoutOf } from "../dicom/grid/layout";
import type { Layout } from "../dicom/grid/layout";
import { Tag, keywordOf } from "../dicom/tags";
import { dot, perAxis } from "../geometry/matrix3";
import type { Vector3 } from "../geometry/matrix3";
import type { GridSummary } from "../report/report";
import { figure } from "../support/text";
import { pathOf } from "./place";
import type { Place } from "./place";
import type { Observation } from "./rule";

/** One grid, ready for the rules. */
export interface StoredGrid {
  summary: GridSummary;
  /** What is wrong with its orientation and its resolution. */
  layoutFaults: Observation[];
  /** The vectors that are infinite or partly NaN. */
  faulty?: { count: number; first: Vector3 };
}

const NO_FOLD_COUNT: Record<Exclude<Folding, FoldCount>, string> = {
  layout: "the grid's orientation or resolution cannot be used",
  "dimensions-late": "the grid is large, and its dimensions are stored after its vectors",
  "pre-unusable": "the matrix before the deformation cannot be used",
  "pre-singular": "the matrix before the deformation is singular",
};

function layoutFaultsOf(place: Place, { axes, resolution }: Layout, limit: number): Observation[] {
  const faults: Observation[] = [];
  const add = (tag: number, fault: string, more = {}): void => {
    const element = find(place.dataSet, tag);
    if (element?.kind === "withheld") return;
    const message = `${keywordOf(tag)} ${element ? fault : "is absent"}. Folding is not judged.`;
    faults.push({ path: pathOf(place, tag), message, ...more });
  };
  if (axes) {
    const [row, column] = axes;
    const errors = [dot(row, row) - 1, dot(column, column) - 1, dot(row, column)];
    const largest = Math.max(...errors.map(Math.abs));
    const measured = Number.isFinite(largest) ? largest : Number.MAX_VALUE;
    const fault = `misses being two perpendicular unit vectors by ${figure(measured)}; up to ${limit} is allowed`;
    if (measured > limit) add(Tag.ImageOrientationPatient, fault, { measured, limit });
  } else add(Tag.ImageOrientationPatient, "is not six numbers");
  if (!resolution) add(Tag.GridResolution, "is not three finite numbers");
  else if (resolution.some((step) => step <= 0))
    add(Tag.GridResolution, `is ${resolution.join(" x ")} mm, and each step must be above zero`);
  return faults;
}

function whyUnread(grid: DataSet): string {
  const data = find(grid, Tag.VectorGridData);
  return data?.kind === "length"
    ? "their number does not match the dimensions"
    : "they are not in the data that was read";
}

function inPatient({ from, to }: Box, position: Vector3 | undefined): Box | undefined {
  const moved = (offset: Vector3): Box["from"] =>
    perAxis((axis) => offset[axis] + (position?.[axis] ?? NaN));
  const box = { from: moved(from), to: moved(to) };
  return [...box.from, ...box.to].every(Number.isFinite) ? box : undefined;
}

function foldFacts(folding: Folding | undefined, layout: Layout): Partial<GridSummary> {
  const skipped = (why: string): Partial<GridSummary> => ({
    notChecked: `Folding was not judged, because ${why}.`,
  });
  if (!folding) return skipped("this is not the one grid of a Deformable Registration item");
  if (typeof folding === "string") return skipped(NO_FOLD_COUNT[folding]);
  if (layout.dimensions?.every((size) => size === 1)) return skipped("the grid has one point");
  const { defined, folded, isSample, indices, offsetsMm } = folding;
  if (defined === 0) return skipped(`no ${isSample ? "sampled " : ""}cell has all its vectors`);
  const patientMm = inPatient(offsetsMm, layout.position);
  return {
    foldedShare: folded / defined,
    cells: { judged: defined, folded, sampled: isSample },
    ...(folded > 0 && { folds: { indices, ...(patientMm && { patientMm }) } }),
  };
}

/** `place` is an item of the Deformable Registration Grid Sequence. */
export function readGrid(place: Place, limit: number): StoredGrid {
  const layout = layoutOf(place.dataSet);
  const { dimensions, resolution } = layout;
  const layoutFaults = layoutFaultsOf(place, layout, limit);
  const data = find(place.dataSet, Tag.VectorGridData);
  const survey =
    data?.kind === "length" && dimensions && holdsAllVectors(data, dimensions) && data.survey;
  const summary: GridSummary = {
    path: pathOf(place),
    dimensions: dimensions ? [...dimensions] : null,
    resolutionMm: resolution ? [...resolution] : null,
    largestDisplacementMm: null,
    undefinedShare: null,
    foldedShare: null,
  };
  if (!survey || !dimensions) {
    summary.notChecked = `The vectors were not checked, because ${whyUnread(place.dataSet)}.`;
    return { summary, layoutFaults };
  }
  const { largestSquare, undefinedCount, faultyCount, firstFaulty, folding } = survey;
  const total = dimensions[0] * dimensions[1] * dimensions[2];
  summary.undefinedShare = (undefinedCount + faultyCount) / total;
  if (summary.undefinedShare < 1) summary.largestDisplacementMm = Math.sqrt(largestSquare);
  return {
    summary: { ...summary, ...foldFacts(layoutFaults.length > 0 ? "layout" : folding, layout) },
    layoutFaults,
    faulty:
      firstFaulty === undefined
        ? undefined
        : { count: faultyCount, first: indexOf(firstFaulty, dimensions) },
  };
}
