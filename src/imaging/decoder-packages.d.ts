// Types for the parts of the decoders that are used; the packages bring none.
declare module "@cornerstonejs/codec-charls/decodewasmjs" {
  const load: (options: object) => Promise<{ JpegLSDecoder: import("./codecs").WasmDecoderClass }>;
  export default load;
}

declare module "@cornerstonejs/codec-openjpeg/decodewasmjs" {
  const load: (options: object) => Promise<{ J2KDecoder: import("./codecs").WasmDecoderClass }>;
  export default load;
}

declare module "jpeg-lossless-decoder-js" {
  export class Decoder {
    /** The row that decoding has reached. */
    yLoc: number;
    decode(buffer: ArrayBufferLike, offset: number, length: number): Uint8Array | Uint16Array;
  }
}
