// An even sample of a grid's cells, picked out of the vectors as they pass. No plane is held, so
// the memory does not depend on the grid's shape.
import type { Vector3 } from "../../geometry/matrix3";
import { LIMITS } from "../limits";

/** A cell's own vector, then those of its neighbours along i, j and k. */
export const FLOATS_PER_CELL = 12;

/** A fixed, well mixed number from 0 up to 1, so that one file always gives one report. */
function scatter(n: number): number {
  let bits = Math.imul(n + 1, 0x9e3779b1);
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

/** One sample serves the grids of a data set in turn. */
export class CellSample {
  size = 0;
  /** Whether every cell is in the sample. */
  isWhole = true;
  /** The number of each cell's first point, in ascending order. */
  points = new Uint32Array(0);
  vectors = new Float32Array(0);
  private corners: { offset: number; next: number }[] = [];

  /**
   * Takes one cell from each run of equal length, at a scattered place in the run. Every cell has
   * the same chance, and no period of the grid can fall in step with the sample.
   */
  choose([x, y, z]: Vector3): void {
    // An axis with one point has no neighbour: the point stands in, and the difference is zero.
    const [across, down, deep] = [Math.max(1, x - 1), Math.max(1, y - 1), Math.max(1, z - 1)];
    const offsets = [0, x > 1 ? 1 : 0, y > 1 ? x : 0, z > 1 ? x * y : 0];
    const cells = across * down * deep;
    const run = Math.ceil(cells / LIMITS.sampledCells);
    const runs = Math.ceil(cells / run);
    if (this.points.length < runs) {
      const room = Math.min(LIMITS.sampledCells, 2 * runs);
      this.points = new Uint32Array(room);
      this.vectors = new Float32Array(room * FLOATS_PER_CELL);
    }
    this.corners = offsets.map((offset) => ({ offset, next: 0 }));
    this.isWhole = run === 1;
    this.size = 0;
    for (let n = 0; n < runs; n++) {
      const cell = n * run + Math.floor(scatter(n) * run);
      if (cell >= cells) break;
      const row = Math.floor(cell / across);
      const plane = Math.floor(row / down);
      this.points[this.size++] = cell - row * across + x * (row - plane * down + y * plane);
    }
  }

  /** `floats` holds `count` vectors, from point number `first` on. */
  pick(floats: Float32Array, first: number, count: number): void {
    const { points, vectors, size } = this;
    this.corners.forEach((corner, c) => {
      let n = corner.next;
      for (; n < size; n++) {
        const from = 3 * ((points[n] as number) + corner.offset - first);
        if (from >= 3 * count) break;
        const to = n * FLOATS_PER_CELL + 3 * c;
        vectors[to] = floats[from] as number;
        vectors[to + 1] = floats[from + 1] as number;
        vectors[to + 2] = floats[from + 2] as number;
      }
      corner.next = n;
    });
  }
}
