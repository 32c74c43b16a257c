// Decoding, against DCMTK's encoders, OpenJPEG's encoder and the files that come with pydicom.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import loadOpenJpeg from "@cornerstonejs/codec-openjpeg/wasmjs";
import { ByteReader } from "../../src/imaging/byte-reader";
import { openInstance } from "../../src/imaging/part10";
import { storedFrames } from "../../src/imaging/pixel-data";
import { pixelFormatOf } from "../../src/imaging/pixel-format";
import { IMAGE_SELECTION } from "../../src/imaging/tags";
import { elementHeader, encode, valueOf } from "../support/dicom";
import { enhanced, phantomSeries, withElements } from "../support/phantom";
import { run, scratch, scratchFile } from "../support/processes";
import { seeded } from "../support/random";
import { build, fingerprint, streamOf, volumeOf } from "../support/volumes";

const PIXEL_DATA = 0x7fe00010;
const PYDICOM_FILES = "/usr/lib/python3/dist-packages/pydicom/data/test_files";
// Nothing is averaged at this spacing, so an equal volume means that every pixel is equal.
const slices = phantomSeries({ size: [48, 56, 4], spacingMm: [4.5, 4.5, 20] });
const signed = enhanced(slices);
const stored = new Int16Array(new Uint8Array(valueOf(signed, PIXEL_DATA)).buffer);
const unsigned = (bits, cells) =>
  withElements(
    signed,
    ...[8 * cells.BYTES_PER_ELEMENT, bits, bits - 1, 0].map((v, i) => [0x00280100 + i, "US", [v]]),
    [PIXEL_DATA, "OW", Buffer.from(cells.buffer)],
  );
const IMAGES = {
  signed,
  "12-bit": unsigned(
    12,
    Uint16Array.from(stored, (v) => v + 1024),
  ),
  "8-bit": unsigned(
    8,
    Uint8Array.from(stored, (v) => (v + 1024) >> 3),
  ),
  "32-bit": unsigned(
    32,
    Uint32Array.from(stored, (v) => (v + 1024) * 1_003),
  ),
};

async function dcmtk(commandLine, dataSet) {
  const [command, ...options] = commandLine.split(" ");
  const output = join(scratch(), "out.dcm");
  await run(command, [...options, scratchFile("in.dcm", encode(dataSet)), output]);
  return readFileSync(output);
}

function encapsulated(dataSet, syntax, frames, { fragmentBytes = 1e6, table = false } = {}) {
  const item = (bytes) => Buffer.concat([elementHeader(0xfffee000, "", bytes.length), bytes]);
  let offset = 0;
  const offsets = [];
  const items = frames.flatMap((frame) => {
    offsets.push(offset);
    const even = Buffer.concat([frame, Buffer.alloc(frame.length % 2)]);
    return Array.from({ length: Math.ceil(even.length / fragmentBytes) }, (_, n) => {
      const fragment = item(even.subarray(n * fragmentBytes, (n + 1) * fragmentBytes));
      offset += fragment.length;
      return fragment;
    });
  });
  return Buffer.concat([
    encode(
      dataSet.filter(([tag]) => tag !== PIXEL_DATA),
      { claims: syntax },
    ),
    elementHeader(PIXEL_DATA, "OB", 0xffffffff),
    item(Buffer.from(Uint32Array.from(table ? offsets : []).buffer)),
    ...items,
    elementHeader(0xfffee0dd, "", 0),
  ]);
}

const JPEG_2000 = "1.2.840.10008.1.2.4.90";
let codestreams;
beforeAll(async () => {
  const { J2KEncoder } = await loadOpenJpeg({ print() {} });
  codestreams = slices.map((slice) => {
    const encoder = new J2KEncoder();
    const frame = { width: 48, height: 56, bitsPerSample: 16, componentCount: 1, isSigned: true };
    encoder.getDecodedBuffer(frame).set(valueOf(slice, PIXEL_DATA));
    encoder.setDecompositions(3);
    encoder.encode();
    return Buffer.from(encoder.getEncodedBuffer());
  });
});

test.each([
  ["dcmconv +tb", "signed"],
  ["dcmconv +tb", "8-bit"],
  ["dcmconv +tb", "32-bit"],
  ["dcmconv +td", "signed"],
  ["dcmcrle", "signed"],
  ["dcmcrle -ot", "8-bit"],
  ["dcmcrle -ot +fs 1", "32-bit"],
  ["dcmcjpeg +e1", "signed"],
  ["dcmcjpeg +e1 +fs 1", "12-bit"],
  ["dcmcjpeg +e1 +fs 1 -ot", "8-bit"],
  ["dcmcjpeg +el +sv 6", "signed"],
  ["dcmcjpeg +el +sv 7", "12-bit"],
  ["dcmcjpls", "signed"],
  ["dcmcjpls +fs 1", "8-bit"],
  ["dcmcjpls +fs 1 -ot", "12-bit"],
])("%s, %s: every pixel comes back", async (command, image) => {
  const volume = await volumeOf([await dcmtk(command, IMAGES[image])]);
  expect(fingerprint(volume)).toEqual(fingerprint(await volumeOf([IMAGES[image]])));
});

test.each([{}, { fragmentBytes: 500 }, { fragmentBytes: 2, table: true }])(
  "JPEG 2000 with %j: every pixel comes back, and nothing is printed",
  async (options) => {
    const printed = [jest.spyOn(console, "log"), jest.spyOn(process.stdout, "write")];
    const volume = await volumeOf([encapsulated(signed, JPEG_2000, codestreams, options)]);
    expect(printed.flatMap((spy) => spy.mock.calls)).toEqual([]);
    jest.restoreAllMocks();
    expect(fingerprint(volume)).toEqual(fingerprint(await volumeOf([signed])));
  },
);

test.each([
  ["MR_small_RLE", "MR_small"],
  ["MR_small_jpeg_ls_lossless", "MR_small"],
  ["MR_small_jp2klossless", "MR_small"],
  ["MR_small_expb", "MR_small"],
  ["rtdose_expb", "rtdose"],
  ["rtdose_rle", "rtdose"],
])("pydicom's %s has the pixels of its original", async (name, original) => {
  const cellsOf = async (file) => {
    const bytes = streamOf(readFileSync(join(PYDICOM_FILES, `${file}.dcm`)));
    const instance = await openInstance(new ByteReader(bytes), IMAGE_SELECTION);
    const { value: decode } = await storedFrames(instance, pixelFormatOf(instance.dataSet)).next();
    return (await decode()).cells.join();
  };
  expect(await cellsOf(name)).toBe(await cellsOf(original));
});

test("what cannot be decoded has a reason", async () => {
  const reasonOf = async (bytes) => (await build([bytes])).reason;
  expect(await reasonOf(await dcmtk("dcmcjpeg +eb", IMAGES["8-bit"]))).toMatch(
    /transfer syntax 1\.2\.840\.10008\.1\.2\.4\.50\. Only RLE/,
  );
  expect(await reasonOf(encapsulated(signed, JPEG_2000, codestreams.slice(1)))).toMatch(
    /cut short/,
  );
  const huge = Buffer.from(codestreams[1]);
  huge.writeUInt32BE(1e9, 8);
  for (const frame of [huge, codestreams[1].subarray(0, 900)]) {
    const bytes = encapsulated(signed, JPEG_2000, codestreams.with(1, frame));
    expect(await reasonOf(bytes)).toMatch(/in JPEG 2000 is damaged/);
  }
});

test.each(["dcmcrle", "dcmcjpeg", "dcmcjpls", "OpenJPEG"])(
  "damaged files from %s give a volume or a reason, and the decoder works on",
  async (encoder) => {
    const sound =
      encoder === "OpenJPEG"
        ? encapsulated(signed, JPEG_2000, codestreams)
        : await dcmtk(encoder, signed);
    const pixelsAt = sound.indexOf(Buffer.from("e07f1000", "hex"));
    const random = seeded(7);
    const reasons = [];
    for (let round = 0; round < 10; round++) {
      const bytes = Buffer.from(sound);
      for (let n = 0; n < 3; n++) bytes[pixelsAt + random(150)] = random(256);
      const result = await build([bytes]);
      if (!result.values) reasons.push(result.reason);
    }
    expect(reasons.length).toBeGreaterThan(0);
    for (const reason of reasons)
      expect(reason).toMatch(/^(An image|The fragments|The pixel data) .*\.$/);
    expect(fingerprint(await volumeOf([sound]))).toEqual(fingerprint(await volumeOf([signed])));
  },
);
