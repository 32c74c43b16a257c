// Finds the nearest matrix that is valid for a type, and how far away it is.
import { build, dot, norm, perAxis, polarFactor, spectralNorm, transpose } from "./matrix3";
import type { Matrix3 } from "./matrix3";
import { LAST_ROW_LIMIT, at, fromParts, linearPart, translationOf } from "./matrix4";
import type { Matrix4 } from "./matrix4";
import { measure } from "./measures";

export type MatrixType = "RIGID" | "RIGID_SCALE" | "AFFINE";

/** Displacements are given for points this close to the origin: about a patient's half-width. */
export const REACH_MM = 250;

export interface Nearest {
  matrix: Matrix4;
  /** The furthest that a point within 250 mm of the origin lands from where `matrix` puts it. */
  displacementMm: number;
}

function distance(a: Matrix3, b: Matrix3): number {
  return spectralNorm(build((row, column) => a[row][column] - b[row][column]));
}

/** The least-squares S·R, by fitting the scales and the rotation in turn. */
function fitScaledRows(a: Matrix3): Matrix3 {
  let rotation = polarFactor(a);
  let fitted = rotation;
  for (let step = 0; step < 20; step++) {
    const current = rotation;
    const scales = perAxis((row) => dot(a[row], current[row]));
    const next = build((row, column) => scales[row] * current[row][column]);
    if (step > 0 && distance(next, fitted) < 1e-10 * norm(scales)) return next;
    fitted = next;
    rotation = polarFactor(build((row, column) => scales[row] * a[row][column]));
  }
  return fitted;
}

function nearestLinear(a: Matrix3, type: MatrixType): Matrix3 {
  if (type === "AFFINE") return a;
  if (type === "RIGID") return polarFactor(a);
  const scaledRows = fitScaledRows(a);
  const scaledColumns = transpose(fitScaledRows(transpose(a)));
  return distance(a, scaledRows) < distance(a, scaledColumns) ? scaledRows : scaledColumns;
}

/** The most that dividing by a slightly inexact last row moves a point within reach. */
function lastRowDisplacementMm(m: Matrix4): number {
  const drift = REACH_MM * norm(perAxis((column) => at(m, 3, column))) + Math.abs(at(m, 3, 3) - 1);
  const furthest = REACH_MM * spectralNorm(linearPart(m)) + norm(translationOf(m));
  return (furthest * drift) / (1 - drift);
}

/** Undefined for a mirror, a singular matrix or a bad last row: nothing valid is near those. */
export function nearestValid(m: Matrix4, type: MatrixType): Nearest | undefined {
  const { singular, mirrored, lastRow } = measure(m);
  if (singular || mirrored || lastRow > LAST_ROW_LIMIT) return undefined;
  const linear = linearPart(m);
  const nearest = nearestLinear(linear, type);
  const displacementMm = REACH_MM * distance(linear, nearest) + lastRowDisplacementMm(m);
  if (!Number.isFinite(displacementMm)) return undefined;
  return { matrix: fromParts(nearest, translationOf(m)), displacementMm };
}
