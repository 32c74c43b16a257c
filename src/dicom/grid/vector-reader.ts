// Measures the vectors of one grid as their bytes arrive (PS3.3 C.20.3.1.3).
import type { Sink, SwapWidth } from "../scope";
import type { CellSample } from "./cell-sample";
import type { Folding } from "./folds";
import { VECTOR_BYTES } from "./layout";

/** Small enough to stay in the processor's cache. */
export const BLOCK_VECTORS = 2048;

export interface VectorSurvey {
  /** The square of the longest defined vector's length, in mm². */
  largestSquare: number;
  /** Vectors of three NaNs. */
  undefinedCount: number;
  /** Vectors that are infinite, or only partly NaN. */
  faultyCount: number;
  firstFaulty?: number;
  /** Set when the item around the grid ends, since the pre matrix follows the vectors. */
  folding?: Folding;
}

/** The loop that every vector passes. One comparison dismisses nearly all of them. */
function survey(floats: Float32Array, count: number, first: number, found: VectorSurvey): void {
  let { largestSquare, undefinedCount } = found;
  const end = (3 * count) | 0;
  for (let at = 0; at < end; at += 3) {
    const x = floats[at] as number;
    const y = floats[at + 1] as number;
    const z = floats[at + 2] as number;
    const square = x * x + y * y + z * z;
    if (square <= largestSquare) continue;
    if (square < Infinity) largestSquare = square;
    else if (x !== x && y !== y && z !== z) undefinedCount++;
    else if (found.faultyCount++ === 0) found.firstFaulty = first + at / 3;
  }
  found.largestSquare = largestSquare;
  found.undefinedCount = undefinedCount;
}

/** Copies the bytes into an aligned block, so that it does not matter where the pieces are cut. */
export class VectorReader implements Sink {
  readonly found: VectorSurvey = { largestSquare: 0, undefinedCount: 0, faultyCount: 0 };
  private readonly bytes: Buffer;
  private readonly total: number;
  private filled = 0;
  private vectorsRead = 0;

  constructor(
    length: number,
    private readonly swap: SwapWidth,
    private readonly block: Float32Array,
    private readonly sample?: CellSample,
  ) {
    this.total = Math.floor(length / VECTOR_BYTES);
    this.bytes = Buffer.from(block.buffer);
  }

  push(piece: Buffer): void {
    for (let at = 0; at < piece.length && this.vectorsRead < this.total;) {
      const count = Math.min(BLOCK_VECTORS, this.total - this.vectorsRead);
      const length = count * VECTOR_BYTES;
      const copied = piece.copy(this.bytes, this.filled, at, at + length - this.filled);
      at += copied;
      if ((this.filled += copied) < length) return;
      if (this.swap === 4) this.bytes.subarray(0, length).swap32();
      if (this.swap === 2) this.bytes.subarray(0, length).swap16();
      survey(this.block, count, this.vectorsRead, this.found);
      this.sample?.pick(this.block, this.vectorsRead, count);
      this.vectorsRead += count;
      this.filled = 0;
    }
  }
}
