// Decodes an RLE Lossless frame (PS3.5 Annex G).
import { frameBytes } from "./pixel-format";
import type { PixelFormat } from "./pixel-format";

const HEADER_BYTES = 64;
const NO_OPERATION = 128;

export function opensRleFrame(bytes: Buffer): boolean {
  return bytes.length >= 8 && bytes.readUInt32LE(0) <= 4 && bytes.readUInt32LE(4) === HEADER_BYTES;
}

/** Writes a segment to every `stride`th byte of `out`, from `first` on. */
function unpack(segment: Buffer, out: Uint8Array, first: number, stride: number): void {
  let to = first;
  for (let at = 0; to < out.length;) {
    const code = segment[at++] ?? 0;
    if (code === NO_OPERATION) continue;
    const literal = code < NO_OPERATION;
    const next = at + (literal ? code + 1 : 1);
    if (next > segment.length) throw new RangeError("The segment ends early");
    const end = Math.min(out.length, to + stride * (literal ? code + 1 : 257 - code));
    for (const step = Number(literal); to < end; to += stride, at += step) {
      out[to] = segment[at] ?? 0;
    }
    at = next;
  }
}

/** Gives little-endian cells. The segments hold one byte of each pixel, the highest first. */
export function decodeRle(bytes: Buffer, format: PixelFormat): Uint8Array {
  const segments = format.bitsAllocated / 8;
  if (bytes.readUInt32LE(0) !== segments) throw new RangeError("A segment is missing");
  const out = new Uint8Array(frameBytes(format));
  for (let index = 0; index < segments; index++) {
    const start = bytes.readUInt32LE(4 + 4 * index);
    const end = index + 1 < segments ? bytes.readUInt32LE(8 + 4 * index) : bytes.length;
    unpack(bytes.subarray(start, end), out, segments - 1 - index, segments);
  }
  return out;
}
