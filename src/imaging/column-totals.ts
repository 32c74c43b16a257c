// Sums a band of a frame's rows, column by column. Most of the time of the image check goes here.
import type { Pixels } from "./pixel-format";

/** Puts a 16-bit value in both halves of a word. */
const BOTH_HALVES = 0x10001;

/**
 * A pixel counts as its stored value less `offset`, which is never negative: flipping the sign bit
 * of a signed value adds half the range to it. Indices are in range, so reads are cast: a test for
 * `undefined` would slow these loops down.
 */
export class ColumnTotals {
  readonly sums: Float64Array;
  /** Of the pixels that are not padding. */
  readonly counts: Int32Array;
  readonly offset: number;
  private readonly cells: Pixels["cells"];
  private readonly lowBit: number;
  private readonly mask: number;
  private readonly leastPadding: number;
  private readonly mostPadding: number;
  /** The cells two at a time, for the usual layout of 16 bits. */
  private readonly pairs: Int32Array | undefined;

  constructor({ cells, format }: Pixels) {
    const { columns, bitsAllocated, bitsStored, highBit, signed, padding } = format;
    this.cells = cells;
    this.sums = new Float64Array(columns);
    this.counts = new Int32Array(columns);
    this.offset = signed ? -(2 ** (bitsStored - 1)) : 0;
    this.lowBit = highBit + 1 - bitsStored;
    this.mask = 2 ** bitsStored - 1;
    this.leastPadding = padding ? padding[0] - this.offset : -1;
    this.mostPadding = padding ? padding[1] - this.offset : -1;
    if (bitsAllocated === 16 && this.lowBit === 0 && columns % 2 === 0) {
      this.pairs = new Int32Array(cells.buffer, cells.byteOffset, cells.length / 2);
    }
  }

  sumRows(firstRow: number, rows: number): void {
    if (this.pairs) this.sumPairs(this.pairs, firstRow, rows);
    else this.sumCells(firstRow, rows);
  }

  private sumCells(firstRow: number, rows: number): void {
    const { cells, sums, counts, lowBit, mask, offset, leastPadding, mostPadding } = this;
    for (let x = 0; x < sums.length; x++) {
      let sum = 0;
      let count = rows;
      for (let n = 0, at = firstRow * sums.length + x; n < rows; n++, at += sums.length) {
        const value = ((((cells[at] as number) >>> lowBit) & mask) ^ -offset) >>> 0;
        if (value > mostPadding || value < leastPadding) sum += value;
        else count--;
      }
      sums[x] = sum;
      counts[x] = count;
    }
  }

  /** The same, faster. Each `| 0` keeps V8 to integer arithmetic. */
  private sumPairs(pairs: Int32Array, firstRow: number, rows: number): void {
    const { sums, counts } = this;
    const stride = sums.length >> 1;
    const mask = (this.mask * BOTH_HALVES) | 0;
    const flip = (-this.offset * BOTH_HALVES) | 0;
    const least = this.leastPadding | 0;
    const most = this.mostPadding | 0;
    const start = (firstRow * stride) | 0;
    const end = (start + rows * stride) | 0;
    for (let x = 0; x < stride; x++) {
      let leftSum = 0;
      let rightSum = 0;
      let leftCount = rows | 0;
      let rightCount = rows | 0;
      for (let at = (start + x) | 0; at < end; at = (at + stride) | 0) {
        const pair = ((pairs[at] as number) & mask) ^ flip;
        const left = pair & 0xffff;
        const right = pair >>> 16;
        if (left > most || left < least) leftSum = (leftSum + left) | 0;
        else leftCount--;
        if (right > most || right < least) rightSum = (rightSum + right) | 0;
        else rightCount--;
      }
      sums[2 * x] = leftSum;
      sums[2 * x + 1] = rightSum;
      counts[2 * x] = leftCount;
      counts[2 * x + 1] = rightCount;
    }
  }
}
