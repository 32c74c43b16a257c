// Scores how well a mapping lays one volume over another, by normalised mutual information.
import { compose, invert } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";
import { levelsAt, valueAt } from "./volume";
import type { Volume } from "./volume";

// Looked up once, as in volume.ts.
const { floor, log, min } = Math;
const { isNaN } = Number;

const POINTS = 20_000;
/** Points that fall on padding are drawn again, up to this many draws in all. */
const MAX_DRAWS = 20 * POINTS;
const BINS = 32;
const LEAST_SHARE_INSIDE = 0.05;
const SEED = 0x2545f491;

/** Points in a volume, as (column, row, plane, column, …), with their grey levels. */
export interface Sample {
  volume: Volume;
  points: Float64Array;
  levels: Float32Array;
}

export interface Score {
  /** (H(a) + H(b)) / H(a,b) − 1: 0 for unrelated volumes, 1 if each decides the other. */
  value: number;
  /** The same with the values paired at random. It grows as the overlap shrinks. */
  chance: number;
  overlaps: boolean;
}

export function drawSample(volume: Volume): Sample {
  let state = SEED;
  const below = (length: number): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return ((state >>> 0) / 2 ** 32) * (length - 1);
  };
  const [columns, rows, planes] = volume.size;
  const drawn = new Float64Array(3 * POINTS);
  let filled = 0;
  for (let draw = 0; draw < MAX_DRAWS && filled < drawn.length; draw++) {
    const x = (drawn[filled] = below(columns));
    const y = (drawn[filled + 1] = below(rows));
    const z = (drawn[filled + 2] = below(planes));
    if (!isNaN(valueAt(volume, x, y, z))) filled += 3;
  }
  const points = drawn.subarray(0, filled);
  return { volume, points, levels: levelsAt(volume, points, compose()) };
}

function entropy(counts: Int32Array, total: number): number {
  return counts.reduce((sum, n) => (n > 0 ? sum - (n / total) * log(n / total) : sum), 0);
}

/** Pairs each `a` with the `b` that is `lag` places on. */
function information(a: Uint8Array, b: Uint8Array, lag: number): number {
  const [ofA, ofB, joint] = [new Int32Array(BINS), new Int32Array(BINS), new Int32Array(BINS ** 2)];
  for (let n = 0; n < a.length; n++) {
    const cell = (a[n] ?? 0) * BINS + (b[(n + lag) % a.length] ?? 0);
    joint[cell] = (joint[cell] ?? 0) + 1;
  }
  joint.forEach((n, cell) => {
    const [i, j] = [floor(cell / BINS), cell % BINS];
    ofA[i] = (ofA[i] ?? 0) + n;
    ofB[j] = (ofB[j] ?? 0) + n;
  });
  const together = entropy(joint, a.length);
  if (together === 0) return 0;
  return Math.max(0, (entropy(ofA, a.length) + entropy(ofB, a.length)) / together - 1);
}

/** The bins of the two levels, at each point where the second is known. */
function binsInside(own: Float32Array, other: Float32Array): [Uint8Array, Uint8Array] {
  const [a, b] = [new Uint8Array(own.length), new Uint8Array(own.length)];
  let inside = 0;
  other.forEach((level, n) => {
    if (isNaN(level)) return;
    a[inside] = min(BINS - 1, BINS * (own[n] as number));
    b[inside++] = min(BINS - 1, BINS * level);
  });
  return [a.subarray(0, inside), b.subarray(0, inside)];
}

/** `mapping` leads from the patient coordinates of the sampled volume to those of `target`. */
export function scoreOf(sample: Sample, target: Volume, mapping: Matrix4): Score {
  const toIndex = compose(sample.volume.indexToPatient, mapping, invert(target.indexToPatient));
  const [a, b] = binsInside(sample.levels, levelsAt(target, sample.points, toIndex));
  const overlaps = a.length > LEAST_SHARE_INSIDE * sample.levels.length;
  if (!overlaps) return { value: 0, chance: 0, overlaps };
  return { value: information(a, b, 0), chance: information(a, b, 1), overlaps };
}

/** The root mean square of how far apart two mappings put points (x, y, z, x, …). */
export function rmsApart(points: ArrayLike<number>, a: Matrix4, b: Matrix4): number {
  let sum = 0;
  for (let row = 0; row < 12; row += 4) {
    const [x = 0, y = 0, z = 0, t = 0] = [0, 1, 2, 3].map(
      (i) => (a[row + i] ?? 0) - (b[row + i] ?? 0),
    );
    for (let n = 0; n < points.length; n += 3) {
      const apart = x * (points[n] ?? 0) + y * (points[n + 1] ?? 0) + z * (points[n + 2] ?? 0) + t;
      sum += apart * apart;
    }
  }
  return Math.sqrt(sum / (points.length / 3));
}
