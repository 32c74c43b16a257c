// How far apart two mappings put a patient.
import { perAxis } from "./matrix3";
import type { Vector3 } from "./matrix3";
import { at } from "./matrix4";
import type { Matrix4 } from "./matrix4";

export const ORIGIN: Vector3 = [0, 0, 0];
/** The side of the cube whose corners stand for the patient. */
export const CUBE_SIDE_MM = 200;

/** Twelve numbers for where a mapping puts the cube: its centre, and its three half edges. */
export type Placement = readonly number[];

export function placementOf(m: Matrix4, [x, y, z]: Vector3): Placement {
  const half = CUBE_SIDE_MM / 2;
  const placement: number[] = [];
  perAxis((row) => {
    const [a, b, c] = [at(m, row, 0), at(m, row, 1), at(m, row, 2)];
    placement.push(a * x + b * y + c * z + at(m, row, 3), half * a, half * b, half * c);
  });
  return placement;
}

/** Over the eight corners the cross terms cancel, so their RMS is this Euclidean distance. */
export function placementDistanceMm(a: Placement, b: Placement): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) {
    const difference = (a[i] ?? NaN) - (b[i] ?? NaN);
    sum += difference * difference;
  }
  return Math.sqrt(sum);
}

/** The RMS of how far apart two mappings put the corners of a 200 mm cube about `centre`. */
export function mappingDistanceMm(a: Matrix4, b: Matrix4, centre: Vector3 = ORIGIN): number {
  return placementDistanceMm(placementOf(a, centre), placementOf(b, centre));
}
