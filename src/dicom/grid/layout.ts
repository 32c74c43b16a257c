// Where the points of a grid lie (PS3.3 C.20.3.1.1).
import { cross, perAxis } from "../../geometry/matrix3";
import type { Matrix3, Vector3 } from "../../geometry/matrix3";
import { find } from "../data-set";
import type { DataSet, LongValue } from "../data-set";
import { Tag } from "../tags";
import { numbersOf } from "../values";

export const VECTOR_BYTES = 12;

/** Each part is undefined unless it has the right count of numbers. */
export interface Layout {
  dimensions?: Vector3;
  position?: Vector3;
  /** The directions of i, j and k: row, column, and row × column. */
  axes?: Matrix3;
  resolution?: Vector3;
}

export function numbersIn(
  item: DataSet,
  tag: number,
  vr: string,
  count: number,
): number[] | undefined {
  const values = numbersOf(find(item, tag), vr).map(({ value }) => value);
  return values.length === count && values.every((value) => value !== null) ? values : undefined;
}

export function layoutOf(grid: DataSet): Layout {
  const vector = (values?: number[], from = 0): Vector3 | undefined =>
    values && perAxis((axis) => values[from + axis] ?? NaN);
  const orientation = numbersIn(grid, Tag.ImageOrientationPatient, "DS", 6);
  const [row, column] = [vector(orientation), vector(orientation, 3)];
  return {
    dimensions: vector(numbersIn(grid, Tag.GridDimensions, "UL", 3)),
    position: vector(numbersIn(grid, Tag.ImagePositionPatient, "DS", 3)),
    axes: row && column && [row, column, cross(row, column)],
    resolution: vector(numbersIn(grid, Tag.GridResolution, "FD", 3)),
  };
}

/** The (i, j, k) of a point, from its number in the stored order. */
export function indexOf(point: number, [x, y]: Vector3): Vector3 {
  return [point % x, Math.floor(point / x) % y, Math.floor(point / (x * y))];
}

export function holdsAllVectors({ length }: LongValue, [x, y, z]: Vector3): boolean {
  const areCounts = [x, y, z].every((size) => Number.isInteger(size) && size > 0);
  return areCounts && x * y * z * VECTOR_BYTES === length;
}
