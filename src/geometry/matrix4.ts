// 4×4 matrices: their parts, products and inverses.
import { build, determinant, dot, inverse, perAxis, transpose, unitRows } from "./matrix3";
import type { Matrix3, Vector3 } from "./matrix3";

/** Sixteen numbers, row-major, acting on column vectors in millimetres (PS3.3 C.20.2.1.1). */
export type Matrix4 = readonly number[];

export const IDENTITY: Matrix4 = Object.freeze([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]);
/** Tighter than the other bounds, because the last row is multiplied by coordinates. */
export const LAST_ROW_LIMIT = 1e-6;
export const SINGULAR_LIMIT = 1e-6;

export function at(m: Matrix4, row: number, column: number): number {
  return m[4 * row + column] ?? NaN;
}

export function linearPart(m: Matrix4): Matrix3 {
  return build((row, column) => at(m, row, column));
}

export function translationOf(m: Matrix4): Vector3 {
  return perAxis((row) => at(m, row, 3));
}

export function fromParts(linear: Matrix3, translation: Vector3): Matrix4 {
  return [...perAxis((row) => [...linear[row], translation[row]]).flat(), 0, 0, 0, 1];
}

/** The largest difference between two matrices, from cell `first` on. */
export function largestDifference(a: Matrix4, b: Matrix4, first = 0): number {
  return Math.max(...a.slice(first).map((value, i) => Math.abs(value - (b[first + i] ?? NaN))));
}

export function lastRowError(m: Matrix4): number {
  return largestDifference(m, IDENTITY, 12);
}

/** det A over the product of the column lengths: ±1 at right angles, 0 when flat. */
export function relativeDeterminant(a: Matrix3): number {
  return determinant(unitRows(transpose(a)));
}

function assertMatrix(m: Matrix4): void {
  if (m.length !== 16 || !m.every(Number.isFinite)) {
    throw new RangeError("A matrix is 16 finite numbers, row by row");
  }
}

export function assertAffine(m: Matrix4): void {
  assertMatrix(m);
  if (lastRowError(m) > LAST_ROW_LIMIT) throw new RangeError("The last row is not 0 0 0 1");
}

/** The product of a chain, first applied first, as in a Matrix Sequence: M3·M2·M1. */
export function compose(...chain: Matrix4[]): Matrix4 {
  chain.forEach(assertMatrix);
  return chain.reduce(
    (earlier, later) =>
      IDENTITY.map((_, cell) =>
        [0, 1, 2, 3].reduce(
          (sum, k) => sum + at(later, cell >> 2, k) * at(earlier, k, cell & 3),
          0,
        ),
      ),
    IDENTITY,
  );
}

/** A general inverse: a stored rigid matrix is rounded, so its transpose would only be close. */
export function invert(m: Matrix4): Matrix4 {
  assertAffine(m);
  const linear = linearPart(m);
  if (Math.abs(relativeDeterminant(linear)) <= SINGULAR_LIMIT) {
    throw new RangeError("The matrix is singular: it has no inverse");
  }
  const undo = inverse(linear);
  return fromParts(
    undo,
    perAxis((row) => 0 - dot(undo[row], translationOf(m))),
  );
}

export function transformPoint(m: Matrix4, point: Vector3): Vector3 {
  assertAffine(m);
  const linear = linearPart(m);
  return perAxis((row) => dot(linear[row], point) + at(m, row, 3));
}
