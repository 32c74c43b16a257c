// Checks a JPEG or JPEG 2000 frame before a decoder sets memory aside on its word.
import type { PixelFormat } from "./pixel-format";

const START_OF_IMAGE = Buffer.from("ffd8ff", "hex");
const START_OF_CODESTREAM = Buffer.from("ff4fff51", "hex");
const JP2_SIGNATURE = Buffer.from("0000000c6a502020", "hex");
const END_MARKER = Buffer.from("ffd9", "hex");
/** The frame headers of JPEG lossless (SOF3) and of JPEG-LS (SOF55). */
const FRAME_MARKERS = [0xc3, 0xf7];
const FILLER = Buffer.alloc(2);
const MAX_TILES = 4096;

function startsWith(bytes: Buffer, opening: Buffer): boolean {
  return opening.equals(bytes.subarray(0, opening.length));
}

export function opensJpeg(bytes: Buffer): boolean {
  return startsWith(bytes, START_OF_IMAGE);
}

export function opensJpeg2000(bytes: Buffer): boolean {
  return startsWith(bytes, START_OF_CODESTREAM) || startsWith(bytes, JP2_SIGNATURE);
}

/** Some decoders make up the rest of a frame that is cut short, so its end is looked for. */
function assertFits(bytes: Buffer, from: number, size: number[], format: PixelFormat): void {
  const [columns, rows, components] = size;
  if (columns !== format.columns || rows !== format.rows || components !== 1) {
    throw new RangeError("The frame has another size than the image");
  }
  if (bytes.lastIndexOf(END_MARKER) < from) throw new RangeError("The frame has no end");
}

/** ITU-T T.81 B.2.2, which T.87 shares. */
export function checkedJpeg(bytes: Buffer, format: PixelFormat): Buffer {
  let at = 2;
  for (let marker; !FRAME_MARKERS.includes((marker = bytes.readUInt8(at + 1)));) {
    if (bytes[at] !== 0xff) throw new RangeError("A marker is missing");
    at += marker === 0xff ? 1 : 2 + bytes.readUInt16BE(at + 2);
  }
  const size = [bytes.readUInt16BE(at + 7), bytes.readUInt16BE(at + 5), bytes.readUInt8(at + 9)];
  assertFits(bytes, at, size, format);
  return bytes;
}

/** ITU-T T.800 A.5.1. Gives the bare codestream, since some writers put it in a JP2 file. */
export function checkedJpeg2000(file: Buffer, format: PixelFormat): Buffer {
  const start = file.indexOf(START_OF_CODESTREAM);
  if (start < 0) throw new RangeError("There is no codestream");
  const bytes = file.subarray(start);
  const [width = 0, height = 0, left = 0, top = 0, tileWidth = 0, tileHeight = 0] = Array.from(
    { length: 6 },
    (_, index) => bytes.readUInt32BE(8 + 4 * index),
  );
  assertFits(bytes, 0, [width - left, height - top, bytes.readUInt16BE(40)], format);
  const tiles = Math.ceil(width / tileWidth) * Math.ceil(height / tileHeight);
  if (!(tiles <= MAX_TILES)) throw new RangeError("The frame has too many tiles");
  return bytes;
}

/** Puts filler bits before the end marker of a JPEG frame. */
export function withFiller(bytes: Buffer): Buffer {
  const end = bytes.lastIndexOf(END_MARKER);
  return Buffer.concat([bytes.subarray(0, end), FILLER, END_MARKER]);
}
