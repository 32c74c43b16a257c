// Cuts the Pixel Data element into frames as it streams in (PS3.5 8.1 and A.4).
import { ITEM, UNDEFINED_LENGTH } from "../dicom/framing";
import { MIB } from "../dicom/limits";
import { Tag } from "../dicom/tags";
import { textOf } from "../dicom/values";
import { toLittleEndian } from "./big-endian";
import type { ByteReader } from "./byte-reader";
import { codecFor, decodeFrame } from "./codecs";
import type { Codec } from "./codecs";
import { frameCountOf } from "./frames";
import { ImageError } from "./not-compared";
import type { OpenInstance } from "./part10";
import { assertReadable, cellsOf, frameBytes } from "./pixel-format";
import type { PixelFormat, Pixels } from "./pixel-format";

/** Decodes one frame. It and its pixels are good only until the next frame is asked for. */
export type StoredFrame = () => Promise<Pixels>;

const ITEM_HEADER_BYTES = 8;
const CUT_SHORT = "The pixel data of an image is cut short.";
const DAMAGED = "The fragments of a compressed image are damaged.";

/** The last frame buffer, kept because fresh memory for each slice costs more than reading it. */
let spare: Buffer | undefined;

async function readExactly(body: ByteReader, length: number): Promise<Buffer> {
  const bytes = await body.read(length);
  if (bytes.length < length) throw new ImageError(CUT_SHORT);
  return bytes;
}

async function readElementHeader({
  body,
  encoding,
}: OpenInstance): Promise<{ vr: string; length: number }> {
  const { explicitVr, littleEndian } = encoding;
  const bytes = await readExactly(body, explicitVr ? 12 : 8);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (view.getUint16(0, littleEndian) * 0x10000 + view.getUint16(2, littleEndian) !== Tag.PixelData)
    throw new ImageError("An image has floating-point pixels, which are not read.");
  return {
    vr: explicitVr ? bytes.toString("latin1", 4, 6) : "OW",
    length: view.getUint32(bytes.length - 4, littleEndian),
  };
}

async function* nativeFrames(
  { body, encoding }: OpenInstance,
  format: PixelFormat,
  { vr, length }: { vr: string; length: number },
): AsyncGenerator<StoredFrame> {
  const size = frameBytes(format);
  const bytes = spare?.length === size ? spare : Buffer.allocUnsafeSlow(size);
  spare = undefined;
  try {
    for (let left = length; left >= size; left -= size) {
      if ((await body.fill(bytes)).length < size) return;
      if (!encoding.littleEndian) toLittleEndian(bytes, format.bitsAllocated, vr);
      yield () => Promise.resolve({ cells: cellsOf(bytes, format), format });
    }
  } finally {
    spare = bytes;
  }
}

async function readItem(body: ByteReader, mostBytes: number): Promise<Buffer | undefined> {
  const header = await body.read(ITEM_HEADER_BYTES);
  if (header.length < ITEM_HEADER_BYTES) return undefined;
  if (header.readUInt16LE(0) * 0x10000 + header.readUInt16LE(2) !== ITEM) return undefined;
  if (header.readUInt32LE(4) > mostBytes) throw new ImageError(DAMAGED);
  return readExactly(body, header.readUInt32LE(4));
}

/** A frame starts where the offset table says, or with the codec's opening bytes. */
async function* encapsulatedFrames(
  body: ByteReader,
  format: PixelFormat,
  codec: Codec,
  frameCount: number,
): AsyncGenerator<StoredFrame> {
  // Noise grows when it is compressed, but not to twice its size.
  const mostBytes = 2 * frameBytes(format) + MIB;
  const table = await readItem(body, 4 * MIB);
  if (!table) throw new ImageError(DAMAGED);
  const starts = new Set<number>();
  for (let at = 0; at + 4 <= table.length; at += 4) starts.add(table.readUInt32LE(at));
  const stored = (fragments: Buffer[]): StoredFrame => {
    return () => decodeFrame(codec, Buffer.concat(fragments), format);
  };
  let fragments: Buffer[] = [];
  let frameStart = 0;
  let offset = 0;
  for (let fragment; (fragment = await readItem(body, mostBytes));) {
    const opens = starts.has(offset) || codec.opensFrame(fragment);
    if (opens && frameCount > 1 && fragments.length > 0) {
      yield stored(fragments);
      fragments = [];
      frameStart = offset;
    }
    if (fragment.length > 0) fragments.push(fragment);
    offset += ITEM_HEADER_BYTES + fragment.length;
    if (offset - frameStart > mostBytes) throw new ImageError(DAMAGED);
  }
  if (fragments.length > 0) yield stored(fragments);
}

/** The frames in stored order. Asking for one more than there are is an ImageError. */
export async function* storedFrames(
  instance: OpenInstance,
  format: PixelFormat,
): AsyncGenerator<StoredFrame> {
  const { dataSet, body } = instance;
  if (!dataSet.reachedPixelData) throw new ImageError("An image has no pixel data.");
  const header = await readElementHeader(instance);
  assertReadable(format);
  if (header.length === UNDEFINED_LENGTH) {
    const codec = codecFor(textOf(dataSet, Tag.TransferSyntaxUID));
    yield* encapsulatedFrames(body, format, codec, frameCountOf(dataSet));
  } else {
    yield* nativeFrames(instance, format, header);
  }
  throw new ImageError(CUT_SHORT);
}
