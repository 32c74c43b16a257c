// A coarse volume, and how to look values up in it.
import { perAxis } from "../geometry/matrix3";
import type { Vector3 } from "../geometry/matrix3";
import { transformPoint } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";

/** Plain data in shared memory: it passes between threads without being copied. */
export interface Volume {
  frameOfReferenceUid: string;
  /** Columns, rows and planes; at least two of each. */
  size: Vector3;
  /** From (column, row, plane) to the patient, in millimetres. Gantry tilt makes it a shear. */
  indexToPatient: Matrix4;
  /** Columns run fastest. NaN where nothing was measured. */
  values: Float32Array;
  /** The 1st and the 99.5th percentile of the values. */
  window: readonly [low: number, high: number];
}

// Looked up once: in a `vm` context, such as a test runner's, each use of a global is slow.
const { floor, max, min } = Math;
const { isFinite, NaN: NO_VALUE } = Number;

const WINDOW_SHARES = { low: 0.01, high: 0.995 };
const WINDOW_SAMPLE = 50_000;
/** Steps by this share of the length visit a volume evenly, and never keep to one column. */
const GOLDEN_SECTION = (Math.sqrt(5) - 1) / 2;

export function windowOf(values: Float32Array): Volume["window"] {
  const sample = new Float32Array(min(values.length, WINDOW_SAMPLE));
  let count = 0;
  for (let n = 0; n < sample.length; n++) {
    const value = values[floor(((n * GOLDEN_SECTION) % 1) * values.length)] ?? NaN;
    if (isFinite(value)) sample[count++] = value;
  }
  const sorted = sample.subarray(0, count).sort();
  const at = (share: number): number => sorted[Math.round(share * (count - 1))] ?? 0;
  const [low, high] = [at(WINDOW_SHARES.low), at(WINDOW_SHARES.high)];
  // A small object in an empty field lies wholly above the upper percentile.
  return [low, high > low ? high : at(1)];
}

export function centreOf({ size, indexToPatient }: Volume): Vector3 {
  return transformPoint(
    indexToPatient,
    perAxis((axis) => (size[axis] - 1) / 2),
  );
}

/** Trilinear. NaN next to a voxel that is NaN, and from half a voxel beyond the outer centres. */
export function valueAt({ size, values }: Volume, x: number, y: number, z: number): number {
  const columns = size[0];
  const rows = size[1];
  const planes = size[2];
  if (!(x >= -0.5 && y >= -0.5 && z >= -0.5)) return NO_VALUE;
  if (x > columns - 0.5 || y > rows - 0.5 || z > planes - 0.5) return NO_VALUE;
  const i = min(x | 0, columns - 2);
  const j = min(y | 0, rows - 2);
  const k = min(z | 0, planes - 2);
  const u = max(0, min(1, x - i));
  const v = max(0, min(1, y - j));
  const w = max(0, min(1, z - k));
  const at = i + columns * (j + rows * k);
  const near = bilinear(values, at, columns, u, v);
  return near + w * (bilinear(values, at + columns * rows, columns, u, v) - near);
}

/** Between the value at `at`, the next one, and the two in the row below them. */
export function bilinear(
  values: Float32Array,
  at: number,
  columns: number,
  u: number,
  v: number,
): number {
  const above = (1 - u) * (values[at] as number) + u * (values[at + 1] as number);
  const below =
    (1 - u) * (values[at + columns] as number) + u * (values[at + columns + 1] as number);
  return above + v * (below - above);
}

/** The values at points (x, y, z, x, …), from 0 to 1 across the window, or NaN. */
export function levelsAt(volume: Volume, points: Float64Array, toIndex: Matrix4): Float32Array {
  const [low, high] = volume.window;
  const [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0, i = 0, j = 0, k = 0, l = 0] =
    toIndex;
  const levels = new Float32Array(points.length / 3);
  for (let n = 0; n < levels.length; n++) {
    const x = points[3 * n] as number;
    const y = points[3 * n + 1] as number;
    const z = points[3 * n + 2] as number;
    const column = a * x + b * y + c * z + d;
    const value = valueAt(volume, column, e * x + f * y + g * z + h, i * x + j * y + k * z + l);
    levels[n] = max(0, min(1, (value - low) / (high - low)));
  }
  return levels;
}
