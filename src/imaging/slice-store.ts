// Keeps one coarse slice for each position, in bounded memory, whatever the order of arrival.
import { MIB } from "../dicom/limits";
import { cross, dot, norm, perAxis } from "../geometry/matrix3";
import type { Vector3 } from "../geometry/matrix3";
import type { CoarseGrid } from "./coarse-slice";
import type { PlaneGeometry } from "./frames";
import { ImageError } from "./not-compared";

export interface Slice {
  grid: CoarseGrid;
  frameOfReferenceUid: string;
  sopInstanceUid: string;
  volumeKey: number[];
  rank: number[];
  /** The coarse pixels, or the reason why there are none. */
  content: Float32Array | string;
}

/** Parallel slices of one size, by the number of the interval along the normal that each is in. */
interface Stack {
  example: Slice;
  slices: Map<number, Slice>;
}

const MAX_BYTES = 48 * MIB;
/** What a slice costs beside its pixels. */
const SLICE_BYTES = 2048;
const MAX_STACKS = 256;
const INTERVAL_MM = { first: 1 / 8, last: 32 };
/** Keeps the ends of the intervals away from round positions, where rounding would split a pair. */
const INTERVAL_OFFSET_MM = 0.0437;
/** The share of a pixel's side by which two slices of one stack may differ. */
const STACK_TOLERANCE = 0.005;

export function normalOf({ across, down }: PlaneGeometry): Vector3 {
  const normal = cross(across, down);
  return perAxis((axis) => normal[axis] / norm(normal));
}

export function compareKeys(a: number[], b: number[]): number {
  return a.map((value, i) => value - (b[i] ?? 0)).find((difference) => difference !== 0) ?? 0;
}

function depthOf({ grid }: Slice): number {
  return dot(grid.position, normalOf(grid));
}

function byPreference(a: Slice, b: Slice): number {
  const byUid =
    Number(a.sopInstanceUid > b.sopInstanceUid) - Number(a.sopInstanceUid < b.sopInstanceUid);
  return compareKeys(a.rank, b.rank) || byUid || depthOf(a) - depthOf(b);
}

function inOneStack(a: Slice, b: Slice): boolean {
  const alike = (u: Vector3, v: Vector3): boolean =>
    norm(perAxis((axis) => u[axis] - v[axis])) < STACK_TOLERANCE * norm(u);
  return (
    a.frameOfReferenceUid === b.frameOfReferenceUid &&
    a.grid.columns.count === b.grid.columns.count &&
    a.grid.rows.count === b.grid.rows.count &&
    alike(a.grid.across, b.grid.across) &&
    alike(a.grid.down, b.grid.down)
  );
}

/**
 * Each interval keeps its most preferred slice. When memory runs short the intervals are joined in
 * pairs, so what is left at the end depends only on which slices were offered.
 */
export class SliceStore {
  private readonly stacks: Stack[] = [];
  private intervalMm = INTERVAL_MM.first;

  /** False if a better slice is at hand, so that this one need not be decoded. */
  wants(slice: Slice): boolean {
    const rival = this.stackOf(slice)?.slices.get(this.intervalOf(slice));
    return !rival || byPreference(slice, rival) < 0;
  }

  put(slice: Slice): void {
    if (!this.wants(slice)) return;
    let stack = this.stackOf(slice);
    if (!stack) {
      if (this.stacks.length === MAX_STACKS) {
        throw new ImageError(`The series has over ${MAX_STACKS} orientations or sizes of image.`);
      }
      this.stacks.push((stack = { example: { ...slice, content: "" }, slices: new Map() }));
    }
    stack.slices.set(this.intervalOf(slice), slice);
    while (this.bytes() > MAX_BYTES) this.thinOut();
  }

  /** The stack with the most positions, its most preferred slice first. */
  largestStack(): Slice[] {
    const stacks = this.stacks.map(({ slices }) => [...slices.values()].sort(byPreference));
    stacks.sort((a, b) => b.length - a.length || (a[0] && b[0] ? byPreference(a[0], b[0]) : 0));
    return stacks[0] ?? [];
  }

  private stackOf(slice: Slice): Stack | undefined {
    return this.stacks.find(({ example }) => inOneStack(example, slice));
  }

  private intervalOf(slice: Slice): number {
    return Math.floor((depthOf(slice) + INTERVAL_OFFSET_MM) / this.intervalMm);
  }

  private bytes(): number {
    return this.stacks.reduce((sum, { example: { grid }, slices }) => {
      return sum + slices.size * (SLICE_BYTES + 4 * grid.columns.count * grid.rows.count);
    }, 0);
  }

  private thinOut(): void {
    if (this.intervalMm >= INTERVAL_MM.last) {
      throw new ImageError("The slices of the series cover too much space to be one volume.");
    }
    this.intervalMm *= 2;
    for (const stack of this.stacks) {
      const bestLast = [...stack.slices.values()].sort((a, b) => byPreference(b, a));
      stack.slices = new Map(bestLast.map((slice) => [this.intervalOf(slice), slice]));
    }
  }
}
