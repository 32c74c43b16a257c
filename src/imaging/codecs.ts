// The decoder for each compressed transfer syntax. A package is loaded when a frame needs it.
import { isUid } from "../dicom/values";
import { codeOf } from "../support/errors";
import { checkedJpeg, checkedJpeg2000, opensJpeg, opensJpeg2000, withFiller } from "./codestream";
import { ImageError } from "./not-compared";
import { cellsOf } from "./pixel-format";
import type { PixelFormat, Pixels } from "./pixel-format";
import { decodeRle, opensRleFrame } from "./rle";

export interface Codec {
  name: string;
  opensFrame(fragment: Buffer): boolean;
  decode(bytes: Buffer, format: PixelFormat): Pixels | Promise<Pixels>;
}

export type WasmDecoderClass = new () => {
  getEncodedBuffer(length: number): Uint8Array;
  decode(): void;
  getDecodedBuffer(): Uint8Array;
  getFrameInfo(): { isSigned?: boolean };
  delete(): void;
};

/** The JPEG family stores values from bit 0, and in 8 bits if they fit. */
function fromJpeg(bytes: Uint8Array, format: PixelFormat, signExtended = false): Pixels {
  const cells = cellsOf(bytes, format);
  const bitsAllocated = 8 * cells.BYTES_PER_ELEMENT;
  // A lossy frame may overshoot Bits Stored, and must not wrap round.
  const bitsStored = signExtended ? bitsAllocated : Math.min(format.bitsStored, bitsAllocated);
  return { cells, format: { ...format, bitsAllocated, bitsStored, highBit: bitsStored - 1 } };
}

function wasmDecoder(
  load: (options: object) => Promise<WasmDecoderClass>,
  checked: (bytes: Buffer, format: PixelFormat) => Buffer,
): Codec["decode"] {
  let loaded: Promise<WasmDecoderClass> | undefined;
  let reportedError = false;
  // The modules print to the console unless they are given these.
  const print = (line: string): void => void (reportedError ||= line.startsWith("[ERROR]"));
  return async (stored, format) => {
    const bytes = checked(stored, format);
    const decoder = new (await (loaded ??= load({ print, printErr: print })))();
    try {
      reportedError = false;
      decoder.getEncodedBuffer(bytes.length).set(bytes);
      decoder.decode();
      if (reportedError) throw new RangeError("The decoder reported an error");
      const signExtended = format.signed && decoder.getFrameInfo().isSigned;
      const pixels = fromJpeg(decoder.getDecodedBuffer().slice(), format, signExtended);
      decoder.delete();
      return pixels;
    } catch (error) {
      // A failure may leave the module's memory in any state, so the next frame gets a new one.
      loaded = undefined;
      throw error;
    }
  };
}

const RLE: Codec = {
  name: "RLE",
  opensFrame: opensRleFrame,
  decode: (bytes, format) => ({ cells: cellsOf(decodeRle(bytes, format), format), format }),
};

const JPEG_LOSSLESS: Codec = {
  name: "JPEG lossless",
  opensFrame: opensJpeg,
  async decode(stored, format) {
    // This decoder reads ahead, and drops the last pixels if it meets the end marker in doing so.
    const { buffer, byteOffset, length } = withFiller(checkedJpeg(stored, format));
    const decoder = new (await import("jpeg-lossless-decoder-js")).Decoder();
    const cells = decoder.decode(buffer, byteOffset, length);
    if (decoder.yLoc < format.rows - 1) throw new RangeError("The frame ends early");
    return fromJpeg(new Uint8Array(cells.buffer), format);
  },
};

const JPEG_LS: Codec = {
  name: "JPEG-LS",
  opensFrame: opensJpeg,
  decode: wasmDecoder(async (options) => {
    const { default: load } = await import("@cornerstonejs/codec-charls/decodewasmjs");
    return (await load(options)).JpegLSDecoder;
  }, checkedJpeg),
};

const JPEG_2000: Codec = {
  name: "JPEG 2000",
  opensFrame: opensJpeg2000,
  decode: wasmDecoder(async (options) => {
    const { default: load } = await import("@cornerstonejs/codec-openjpeg/decodewasmjs");
    return (await load(options)).J2KDecoder;
  }, checkedJpeg2000),
};

const CODECS = new Map([
  ["1.2.840.10008.1.2.5", RLE],
  ["1.2.840.10008.1.2.4.57", JPEG_LOSSLESS],
  ["1.2.840.10008.1.2.4.70", JPEG_LOSSLESS],
  ["1.2.840.10008.1.2.4.80", JPEG_LS],
  ["1.2.840.10008.1.2.4.81", JPEG_LS],
  ["1.2.840.10008.1.2.4.90", JPEG_2000],
  ["1.2.840.10008.1.2.4.91", JPEG_2000],
]);

export function codecFor(transferSyntaxUid: string): Codec {
  const codec = CODECS.get(transferSyntaxUid);
  if (codec) return codec;
  const syntax = isUid(transferSyntaxUid)
    ? `transfer syntax ${transferSyntaxUid}`
    : "an unknown transfer syntax";
  throw new ImageError(
    `An image is compressed in ${syntax}. Only RLE, JPEG lossless, JPEG-LS and JPEG 2000 are decoded.`,
  );
}

export async function decodeFrame(
  codec: Codec,
  bytes: Buffer,
  format: PixelFormat,
): Promise<Pixels> {
  try {
    return await codec.decode(bytes, format);
  } catch (error) {
    throw new ImageError(
      codeOf(error) === "MODULE_NOT_FOUND"
        ? `The decoder for ${codec.name} is not installed. Install matrixwatch again.`
        : `An image in ${codec.name} is damaged, or does not fit its header.`,
    );
  }
}
