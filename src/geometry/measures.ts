// Measures how far a matrix is from being rigid, or free of shear.
import { rowGramError, transpose, unitRows } from "./matrix3";
import { SINGULAR_LIMIT, lastRowError, linearPart, relativeDeterminant } from "./matrix4";
import type { Matrix4 } from "./matrix4";

/** How far a matrix is from each ideal. A is its upper-left 3×3. */
export interface Measures {
  lastRow: number;
  /** max |AᵀA − I| */
  orthonormality: number;
  /** The same on unit-length columns: 0 for R·S. */
  columnOrthogonality: number;
  /** The same on unit-length rows: 0 for S·R. */
  rowOrthogonality: number;
  /** The smaller of the two. */
  orthogonality: number;
  /** det A over the product of the column lengths. */
  relativeDeterminant: number;
  singular: boolean;
  mirrored: boolean;
}

export function measure(m: Matrix4): Measures {
  const rows = linearPart(m);
  const columns = transpose(rows);
  const volume = relativeDeterminant(rows);
  const singular = Math.abs(volume) <= SINGULAR_LIMIT;
  const columnOrthogonality = rowGramError(unitRows(columns));
  const rowOrthogonality = rowGramError(unitRows(rows));
  return {
    lastRow: lastRowError(m),
    orthonormality: rowGramError(columns),
    columnOrthogonality,
    rowOrthogonality,
    orthogonality: Math.min(columnOrthogonality, rowOrthogonality),
    relativeDeterminant: volume,
    singular,
    mirrored: !singular && volume < 0,
  };
}

/** Whether the rows are at right angles and the columns are not: S·R rather than R·S. */
export function scalesRows(measures: Measures, tolerance: number, limit: number): boolean {
  const { rowOrthogonality: rows, columnOrthogonality: columns } = measures;
  return !measures.singular && rows <= limit && columns > (rows <= tolerance ? tolerance : limit);
}
