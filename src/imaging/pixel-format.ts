// How an image stores its pixels: the Image Pixel Module (PS3.3 C.7.6.3).
import { find } from "../dicom/data-set";
import type { DataSet } from "../dicom/data-set";
import { textOf } from "../dicom/values";
import { ImageError } from "./not-compared";
import { ImageTag } from "./tags";

const MAX_FRAME_PIXELS = 4096 * 4096;

export interface PixelFormat {
  rows: number;
  columns: number;
  bitsAllocated: number;
  bitsStored: number;
  highBit: number;
  signed: boolean;
  /** The least and the greatest stored value that mean "nothing was measured here". */
  padding?: [number, number];
}

/** One frame's pixel cells, row by row. Sign and unused bits are still to be sorted out. */
export interface Pixels {
  cells: Uint8Array | Uint16Array | Uint32Array;
  format: PixelFormat;
}

/** Reads US and SS alike, because writers mix the two up. */
function wordOf(dataSet: DataSet, tag: number): number | undefined {
  const element = find(dataSet, tag);
  if (element?.kind !== "stored" || element.bytes.length < 2) return undefined;
  const low = element.littleEndian ? 0 : 1;
  return element.bytes.charCodeAt(low) + 0x100 * element.bytes.charCodeAt(1 - low);
}

export function isGreyscale(dataSet: DataSet): boolean {
  const photometric = textOf(dataSet, ImageTag.PhotometricInterpretation);
  return (wordOf(dataSet, ImageTag.SamplesPerPixel) ?? 1) === 1 && photometric !== "PALETTE COLOR";
}

function paddingOf(dataSet: DataSet, signed: boolean): PixelFormat["padding"] {
  const value = wordOf(dataSet, ImageTag.PixelPaddingValue);
  if (value === undefined) return undefined;
  const limit = wordOf(dataSet, ImageTag.PixelPaddingRangeLimit) ?? value;
  const ends = [value, limit].map((word) => (signed ? (word << 16) >> 16 : word));
  return [Math.min(...ends), Math.max(...ends)];
}

export function pixelFormatOf(dataSet: DataSet): PixelFormat {
  const bitsAllocated = wordOf(dataSet, ImageTag.BitsAllocated) ?? 0;
  const bitsStored = Math.min(wordOf(dataSet, ImageTag.BitsStored) || Infinity, bitsAllocated);
  const highBit = wordOf(dataSet, ImageTag.HighBit) ?? 0;
  const signed = wordOf(dataSet, ImageTag.PixelRepresentation) === 1;
  return {
    rows: wordOf(dataSet, ImageTag.Rows) ?? 0,
    columns: wordOf(dataSet, ImageTag.Columns) ?? 0,
    bitsAllocated,
    bitsStored,
    highBit: highBit >= bitsStored && highBit < bitsAllocated ? highBit : bitsStored - 1,
    signed,
    padding: paddingOf(dataSet, signed),
  };
}

export function assertReadable({ rows, columns, bitsAllocated }: PixelFormat): void {
  if (![8, 16, 32].includes(bitsAllocated)) {
    throw new ImageError(`An image has ${bitsAllocated} bits a pixel; 8, 16 and 32 are read.`);
  }
  if (Math.min(rows, columns) < 2 || rows * columns > MAX_FRAME_PIXELS) {
    throw new ImageError(
      `An image has ${columns} by ${rows} pixels; from 2 by 2 to 4096 by 4096 are read.`,
    );
  }
}

export function frameBytes({ rows, columns, bitsAllocated }: PixelFormat): number {
  return (rows * columns * bitsAllocated) / 8;
}

/** Views little-endian bytes as one cell for each pixel. They must start at a multiple of 4. */
export function cellsOf(bytes: Uint8Array, { rows, columns }: PixelFormat): Pixels["cells"] {
  const { buffer, byteOffset, length } = bytes;
  const pixels = rows * columns;
  if (length === pixels) return new Uint8Array(buffer, byteOffset, pixels);
  if (length === 2 * pixels) return new Uint16Array(buffer, byteOffset, pixels);
  if (length === 4 * pixels) return new Uint32Array(buffer, byteOffset, pixels);
  throw new RangeError("The bytes do not fill the frame");
}
