// The sentences and likely causes that the geometry rules share.
import { decompose, mostReversedAxis } from "../../geometry/decompose";
import { dot, transpose, unitRows } from "../../geometry/matrix3";
import { LAST_ROW_LIMIT, at, fromParts, linearPart } from "../../geometry/matrix4";
import type { Matrix4 } from "../../geometry/matrix4";
import { REACH_MM, nearestValid } from "../../geometry/nearest";
import { figure } from "../../support/text";
import type { TypedMatrix, Observation } from "../rule";

// Patient coordinates: x runs to the left, y to the back, z to the head (PS3.3 C.7.6.2.1.1).
const AXIS_ENDS = ["left and right", "front and back", "head and feet"] as const;
export const LINEAR_CELLS = [0, 1, 2, 4, 5, 6, 8, 9, 10];

export function cellName(cell: number): string {
  return `row ${(cell >> 2) + 1}, column ${(cell & 3) + 1}`;
}

/** Enough digits to tell a scale from 1. */
function scaleFigure(scale: number): string {
  const digits = 1 - Math.floor(Math.log10(Math.abs(scale - 1) || 1));
  return figure(scale, Math.max(3, Math.min(7, digits)));
}

/** What the matrix does that its type forbids: "scales by 0.91 to 1.04 and shears by up to 3°". */
export function distortion({ matrix, measures, type, tolerance, limit }: TypedMatrix): string {
  if (measures.singular) return "flattens the patient";
  const parts = decompose(fromParts(linearPart(matrix), [0, 0, 0]), { tolerance, limit });
  const scales = parts.scales.map(Math.abs);
  const [least, most] = [Math.min(...scales), Math.max(...scales)].map(scaleFigure);
  const shear = Math.max(...parts.shearDegrees.map(Math.abs));
  const scaled = type === "RIGID" && scales.some((s) => Math.abs(s * s - 1) > tolerance);
  return [
    scaled && `scales by ${least === most ? least : `${least} to ${most}`}`,
    (!scaled || measures.orthogonality > tolerance) &&
      `shears by up to ${figure(shear, 2)} degrees`,
  ]
    .filter(Boolean)
    .join(" and ");
}

export function mirrorEffect(matrix: Matrix4): string {
  const ends = AXIS_ENDS[mostReversedAxis(matrix)];
  const also =
    ends === AXIS_ENDS[0]
      ? ""
      : " (after a half turn, that is the same as a swap of left and right)";
  return `it swaps ${ends}${also}, and no rotation can undo that`;
}

export const FLAT_EFFECT =
  "the patient's three axes collapse onto a plane, a line or a point, and it cannot be inverted";
export const LAST_ROW_EFFECT =
  "Software that uses this row distorts the patient, and software that ignores it does not. So programs will disagree.";

/** The sentence on how far points move, or on why no distance can be given. */
export function consequence(
  judged: TypedMatrix,
): Pick<Observation, "displacementMm"> & { text: string } {
  const { matrix, measures, type } = judged;
  const nearest = nearestValid(matrix, type);
  if (nearest && nearest.displacementMm > 0) {
    const { displacementMm } = nearest;
    return {
      displacementMm,
      text: `A point within ${REACH_MM} mm of the origin can land ${figure(displacementMm)} mm from where the nearest valid matrix would put it.`,
    };
  }
  const reason =
    (measures.singular && FLAT_EFFECT) ||
    (measures.mirrored && mirrorEffect(matrix)) ||
    (measures.lastRow > LAST_ROW_LIMIT && "its last row is wrong too");
  return { text: reason ? `No distance can be given: ${reason}.` : "" };
}

/** Names rounding when the values' own number of decimals accounts for the error. */
export function roundingCause(matrix: Matrix4, measured: number): string | undefined {
  const cells = LINEAR_CELLS.map((cell) => matrix[cell] ?? 0);
  const decimals = [2, 3, 4, 5].find((n) => cells.every((v) => Number(v.toFixed(n)) === v));
  // Three products, each off by up to half a unit in the last place, twice.
  if (decimals === undefined || measured > Math.sqrt(3) * 10 ** -decimals) return undefined;
  // An exact zero or one is not rounded, so a plain stretch along an axis is no such case.
  if (cells.filter((value) => !Number.isInteger(value)).length < 4) return undefined;
  return `The values were written with only ${decimals} decimals. Six or more are enough.`;
}

export function distortionCause(
  { matrix, measures, limit, labelled }: TypedMatrix,
  measured: number,
): string {
  if (measures.singular) return "Part of the matrix was never filled in.";
  const rounding = roundingCause(matrix, measured);
  if (rounding) return rounding;
  if (measures.orthogonality <= limit) {
    return `Voxel spacing or a zoom was left in the matrix${labelled ? "; if the scaling is meant, the type should be RIGID_SCALE" : ""}.`;
  }
  return labelled
    ? "The type is wrong. This looks like the result of an affine registration, so its type should be AFFINE."
    : "A general affine fit or calibration was stored where only a rigid one is allowed.";
}

export function claim({ labelled, type }: TypedMatrix): string {
  return `The matrix ${labelled ? "is declared" : "must be"} ${type}`;
}

export function lastRowCause(matrix: Matrix4): string | undefined {
  const rowFilled = [0, 1, 2].some((column) => at(matrix, 3, column) !== 0);
  const columnEmpty = [0, 1, 2].every((row) => at(matrix, row, 3) === 0);
  if (rowFilled && columnEmpty && at(matrix, 3, 3) === 1) {
    return "The matrix was written column by column (column-major), so its translation is in the last row. DICOM stores a matrix row by row.";
  }
  if (!rowFilled && at(matrix, 3, 3) === 0) return "A 3x4 matrix was padded with zeros.";
  return undefined;
}

/** The cells of each column that has the wrong length, or is not square to another. */
export function offendingCells({ matrix, type }: TypedMatrix, bound: number): number[] {
  const columns = transpose(linearPart(matrix));
  const axes = type === "RIGID" ? columns : unitRows(columns);
  const offends = axes.map((a, i) =>
    axes.some((b, j) => !(Math.abs(dot(a, b) - (i === j ? 1 : 0)) <= bound)),
  );
  return LINEAR_CELLS.filter((cell) => offends[cell & 3]);
}
