// Resamples a stack of coarse slices, however they are spaced, to a volume of even planes.
import { dot, perAxis, transpose } from "../geometry/matrix3";
import { fromParts, invert, transformPoint } from "../geometry/matrix4";
import { count } from "../support/text";
import type { CoarseGrid } from "./coarse-slice";
import { ImageError } from "./not-compared";
import { compareKeys, normalOf } from "./slice-store";
import type { Slice } from "./slice-store";
import { bilinear, windowOf } from "./volume";
import type { Volume } from "./volume";

// Looked up once, as in volume.ts.
const { isFinite } = Number;

const LEAST_SLICES = 3;
const MAX_VOXELS = 12_000_000;
const MAX_PLANES = 1024;
const MAX_SAMPLES_A_PLANE = 16;
/** A gap is left empty if it is both this wide and this many times the usual one. */
const EMPTY_GAP = { mm: 20, timesUsual: 4 };
/** In coarse pixels. A slice that is no further from its place in the stack is not resampled. */
const SHIFT_TOLERANCE = 0.02;
const ROUNDING = 1e-3;

interface PlacedSlice {
  grid: CoarseGrid;
  values: Float32Array;
  depthMm: number;
}

/** Where the first volume lacks a slice, the store holds one of another volume. */
function ofOneVolume(stack: Slice[], best: Slice): Slice[] {
  const own = stack.filter(({ volumeKey }) => compareKeys(volumeKey, best.volumeKey) === 0);
  // Some scanners give each slice or slab a time point of its own.
  return own.length >= LEAST_SLICES && 2 * own.length >= stack.length ? own : stack;
}

/** The slice as seen from a grid on which its first pixel lies at (`right`, `below`). */
function shifted({ grid, values }: PlacedSlice, right: number, below: number): Float32Array {
  if (Math.hypot(right, below) < SHIFT_TOLERANCE) return values;
  const [columns, rows] = [grid.columns.count, grid.rows.count];
  return values.map((_, at) => {
    const [x, y] = [(at % columns) - right, Math.floor(at / columns) - below];
    if (x < -0.5 || y < -0.5 || x > columns - 0.5 || y > rows - 0.5) return NaN;
    const [i, j] = [Math.min(x | 0, columns - 2), Math.min(y | 0, rows - 2)];
    return bilinear(values, i + columns * j, columns, x - i, y - j);
  });
}

/** Each slice's share in the mean of the linear interpolation at the given depths. */
function weightsAt(
  depthsMm: number[],
  slices: PlacedSlice[],
  widestGapMm: number,
): Map<PlacedSlice, number> {
  const weights = new Map<PlacedSlice, number>();
  for (const depthMm of depthsMm) {
    const next = slices.findIndex((slice, i) => i > 0 && slice.depthMm + ROUNDING >= depthMm);
    const [before, after] = [slices[next - 1], slices[next]];
    if (!before || !after) continue;
    const gapMm = after.depthMm - before.depthMm;
    const share = (depthMm - before.depthMm) / gapMm;
    if (share < -ROUNDING || (gapMm > widestGapMm && share > ROUNDING && share < 1 - ROUNDING))
      continue;
    if (share < 1 - ROUNDING) weights.set(before, (weights.get(before) ?? 0) + 1 - share);
    if (share > ROUNDING) weights.set(after, (weights.get(after) ?? 0) + share);
  }
  return weights;
}

function addWeighted(
  values: Float32Array,
  weight: number,
  sums: Float32Array,
  totals: Float32Array,
): void {
  for (let at = 0; at < values.length; at++) {
    const value = values[at] as number;
    if (!isFinite(value)) continue;
    sums[at] = (sums[at] as number) + weight * value;
    totals[at] = (totals[at] as number) + weight;
  }
}

/** A pixel that no slice has measured comes out as 0 / 0, which is NaN. */
function blend(weights: Map<PlacedSlice, number>, plane: Float32Array): void {
  const totals = new Float32Array(plane.length);
  for (const [{ values }, weight] of weights) addWeighted(values, weight, plane, totals);
  for (let at = 0; at < plane.length; at++)
    plane[at] = (plane[at] as number) / (totals[at] as number);
}

function placed(stack: Slice[], best: Slice): PlacedSlice[] {
  const normal = normalOf(best.grid);
  const slices = ofOneVolume(stack, best).map(({ grid, content }) => {
    if (typeof content === "string") throw new ImageError(content);
    return { grid, values: content, depthMm: dot(grid.position, normal) };
  });
  slices.sort((a, b) => a.depthMm - b.depthMm);
  return slices.filter(
    ({ depthMm }, i) => depthMm - (slices[i - 1]?.depthMm ?? -Infinity) > ROUNDING,
  );
}

/** `best` is the most preferred slice of `stack`. Throws an ImageError if there is no volume. */
export function assemble(stack: Slice[], best: Slice, voxelMm: number): Volume {
  const slices = placed(stack, best);
  const [first, last] = [slices[0], slices.at(-1)];
  if (!first || !last || slices.length < LEAST_SLICES) {
    const found = count(slices.length, "parallel slice");
    throw new ImageError(`The series has ${found}, and a volume needs ${LEAST_SLICES}.`);
  }
  const gapsMm = slices.slice(1).map(({ depthMm }, i) => depthMm - (slices[i]?.depthMm ?? NaN));
  gapsMm.sort((a, b) => a - b);
  const [leastGapMm = NaN, usualGapMm = NaN] = [gapsMm[0], gapsMm[(gapsMm.length - 1) >> 1]];
  const widestGapMm = Math.max(EMPTY_GAP.mm, EMPTY_GAP.timesUsual * usualGapMm);

  const { across, down, position } = first.grid;
  const [columns, rows] = [first.grid.columns.count, first.grid.rows.count];
  const lengthMm = last.depthMm - first.depthMm;
  const wanted = Math.round(lengthMm / Math.max(voxelMm, leastGapMm)) + 1;
  const planes = Math.max(2, Math.min(wanted, MAX_PLANES, Math.floor(MAX_VOXELS / columns / rows)));
  const step = perAxis((axis) => (last.grid.position[axis] - position[axis]) / (planes - 1));
  const indexToPatient = fromParts(transpose([across, down, step]), position);
  const patientToIndex = invert(indexToPatient);
  for (const slice of slices) {
    const [right, below] = transformPoint(patientToIndex, slice.grid.position);
    slice.values = shifted(slice, right, below);
  }

  const stepMm = lengthMm / (planes - 1);
  const samples = Math.min(MAX_SAMPLES_A_PLANE, Math.max(1, Math.round(stepMm / leastGapMm)));
  const values = new Float32Array(new SharedArrayBuffer(4 * columns * rows * planes));
  for (let k = 0; k < planes; k++) {
    const depthsMm = Array.from(
      { length: samples },
      (_, n) => first.depthMm + stepMm * (k + (n + 0.5) / samples - 0.5),
    );
    const plane = values.subarray(k * columns * rows, (k + 1) * columns * rows);
    blend(weightsAt(depthsMm, slices, widestGapMm), plane);
  }
  return {
    frameOfReferenceUid: best.frameOfReferenceUid,
    size: [columns, rows, planes],
    indexToPatient,
    values,
    window: windowOf(values),
  };
}
