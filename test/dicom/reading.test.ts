// Reading Part 10 and DICOM JSON, whole and cut short.
import { deflateSync } from "node:zlib";
import dcmjs from "dcmjs";
import fc from "fast-check";
import { checkBytes, checkDicomJson, checkStream } from "../../src";
import { Tag, formatTag } from "../../src/dicom/tags";
import { ENCODINGS, affineMatrix, chunked } from "../support/arbitraries";
import { RIGID_CARRIERS, plan, rulesOf } from "../support/carriers";
import {
  SYNTAXES,
  elementHeader,
  encode,
  encodeDataSet,
  encodeElement,
  encodeItems,
  fileHeader,
  toJson,
} from "../support/dicom";
import { CHARACTER_SETS } from "../support/character-sets";
import {
  SHEARED,
  SOUND,
  ct,
  deformable,
  ds,
  grid,
  link,
  registration,
  uidOf,
} from "../support/objects";

const sheared = registration(SHEARED);
const append = (object, ...bytes) => Buffer.concat([encode(object), ...bytes]);
const implicit = { syntax: "implicit" } as const;
const sequenceEnd = elementHeader(0xfffee0dd, "", 0);

test("the scanner finds the same matrices as dcmjs", () => {
  const carriers = Object.entries(RIGID_CARRIERS).filter(([name]) => !name.includes("opaque"));
  const collect = (dict) =>
    Object.keys(dict)
      .sort()
      .flatMap((key) => {
        const { vr, Value } = dict[key];
        return vr === "SQ"
          ? Value.flatMap(collect)
          : Value.length === 16
            ? [Value.map((v) => v + 0)]
            : [];
      });
  fc.assert(
    fc.property(
      affineMatrix,
      fc.constantFrom(...carriers),
      fc.constantFrom(...ENCODINGS.filter((e) => !e.header)),
      (m, [, make], encoding) => {
        const bytes = encode(make(m), encoding);
        const { dict } = dcmjs.data.DicomMessage.readFile(new Uint8Array(bytes).buffer);
        const report = checkBytes(bytes);
        expect(report.matrices.length).toBeGreaterThan(0);
        expect(report.matrices.map(({ values }) => values.map((v) => v + 0))).toEqual(
          collect(dict),
        );
        expect(report.sopInstanceUid).toBe(dict["00080018"].Value[0]);
      },
    ),
  );
});

test("our keywords are the dictionary's", () => {
  const named = Object.values(Tag).map((tag) =>
    dcmjs.data.DicomMetaDictionary.dictionary[formatTag(tag)].name
      .replace("RETIRED_", "")
      // dcmjs misspells (0040,A803).
      .replace("NumbeOf", "NumberOf"),
  );
  expect(named).toEqual(Object.keys(Tag));
});

describe("files as archives hold them", () => {
  const pairs = Object.keys(SYNTAXES).flatMap((syntax) =>
    [...Object.values(SYNTAXES), "1.2.840.10008.1.2.4.90", ""].map((claims) => ({
      syntax,
      claims,
    })),
  );
  test.each(pairs)("$syntax data under a header that claims $claims", (encoding) => {
    expect(rulesOf(checkBytes(encode(sheared, encoding)))).toEqual(["not-orthonormal"]);
  });

  const icon = Buffer.concat([
    elementHeader(0x7fe00010, "OB", 0xffffffff),
    elementHeader(0xfffee000, "", 8),
    sequenceEnd,
    sequenceEnd,
  ]);
  const matrixElement = encodeElement([0x300600c6, "DS", "1\\2"], implicit);
  test.each([
    [
      "deflate with a zlib wrapper",
      Buffer.concat([
        fileHeader(sheared, { syntax: "deflated" }),
        deflateSync(encodeDataSet(sheared)),
      ]),
      "fail",
      2,
    ],
    ["zero padding at the end", append(sheared, Buffer.alloc(301)), "fail", 2],
    [
      "a tag stored twice",
      append(
        ct().slice(0, -1),
        ...[SOUND, SHEARED].map((m) => encodeElement([0x00289520, "DS", ds(m)])),
      ),
      "fail",
      2,
    ],
    ["a matrix stored as UN", encode(ct({ extra: [[0x00289520, "UN", ds(SHEARED)]] })), "fail", 1],
    ["a DS matrix stored as FD", encode(ct({ extra: [[0x00289520, "FD", SHEARED]] })), "fail", 1],
    [
      "a UN sequence of undefined length",
      append(
        plan(""),
        elementHeader(0x30111000, "UN", 0xffffffff),
        encodeItems([link(SHEARED)], implicit),
        sequenceEnd,
      ),
      "fail",
      1,
    ],
    ["a UN sequence in explicit VR", encode(plan(encodeItems([link(SHEARED)], {}))), "fail", 1],
    [
      "implicit items in an explicit sequence",
      append(
        plan(""),
        elementHeader(0x30111000, "SQ", 0xffffffff),
        encodeItems([link(SHEARED)], implicit),
        sequenceEnd,
      ),
      "fail",
      1,
    ],
    [
      "a compressed icon before the matrix",
      append(
        plan(""),
        elementHeader(0x30111000, "SQ", 0xffffffff),
        elementHeader(0xfffee000, "", icon.length),
        icon,
        encodeItems([link(SHEARED)], {}),
        sequenceEnd,
      ),
      "fail",
      1,
    ],
    ["tag bytes in a blob", encode(plan(matrixElement), implicit), "no_matrix", 0],
    [
      "items in an OB value",
      encode(plan(encodeItems([link(SHEARED)], implicit), "OB")),
      "no_matrix",
      0,
    ],
    [
      "a blob that only starts like an item",
      encode([
        ...plan(Buffer.from("feff00e0ffffff7f01020304", "hex")),
        [0x30111000, "SQ", [link(SHEARED)]],
      ]),
      "fail",
      1,
    ],
    ["a cut inside Pixel Data", encode(ct({ matrix: SOUND })).subarray(0, -9), "pass", 1],
    [
      "the same, deflated",
      encode(ct({ matrix: SOUND, side: 512 }), { syntax: "deflated" }).subarray(0, -9),
      "pass",
      1,
    ],
  ])("%s", async (_, bytes, verdict, matrices) => {
    for (const report of [checkBytes(bytes), await checkStream(chunked(bytes, [7]))]) {
      expect([report.error, report.verdict, report.matrices.length]).toEqual([
        undefined,
        verdict,
        matrices,
      ]);
    }
  });

  test.each(CHARACTER_SETS)("text in %s", (characterSet, bytes, text) => {
    expect(
      checkBytes(encode(ct({ manufacturer: bytes, extra: [[0x00080005, "CS", characterSet]] })))
        .manufacturer,
    ).toBe(text);
  });
});

describe("files that cannot be read", () => {
  test("a cut names the tag and the offset, and still names the instance", () => {
    const bytes = encode(sheared);
    const offset = bytes.lastIndexOf(Buffer.from("0630c600", "hex"));
    expect(checkBytes(bytes.subarray(0, offset + 30))).toMatchObject({
      verdict: "error",
      sopInstanceUid: uidOf(sheared),
      error: {
        code: "truncated",
        tag: "(3006,00C6)",
        offset,
        message: expect.stringContaining(`(3006,00C6) at byte ${offset}`),
      },
    });
  });

  test.each(ENCODINGS)("a cut inside any element is an error: %j", (encoding) => {
    const object = registration(SOUND, {
      extra: [
        [0x52009229, "SQ", [[]]],
        [0x60000010, "US", [1]],
      ],
    }).sort((a, b) => a[0] - b[0]);
    const bytes = encode(object, encoding);
    const start = fileHeader(object, encoding).length;
    const boundaries =
      encoding.syntax === "deflated"
        ? []
        : object.map((_, i) => start + encodeDataSet(object.slice(0, i + 1), encoding).length);
    const cuts = [...bytes.keys()].filter((at) => !boundaries.includes(at));
    expect(cuts.filter((at) => checkBytes(bytes.subarray(0, at)).verdict !== "error")).toEqual([]);
  });

  const itemOfZeros = Buffer.concat([Buffer.from("feff00e040000000", "hex"), Buffer.alloc(64)]);
  test.each([
    ["nothing", Buffer.alloc(0), "not-dicom"],
    ["text", Buffer.from("Dear colleague,\n".repeat(50)), "not-dicom"],
    ["zeros", Buffer.alloc(4096), "not-dicom"],
    ["other JSON", Buffer.from('{"name": "x"}'), "not-dicom"],
    ["cut DICOM JSON", Buffer.from(JSON.stringify(toJson(sheared)).slice(0, -20)), "malformed"],
    [
      "a long run of zeros in place of the rest",
      append(ct().slice(0, -1), Buffer.alloc(4098)),
      "truncated",
    ],
    [
      "zeros in place of the last item",
      append(ct().slice(0, -1), elementHeader(0x30111000, "SQ", 72), itemOfZeros),
      "truncated",
    ],
    ["an image with a second file joined to it", append(ct(), encode(sheared)), "malformed"],
    [
      "a wiped block",
      append(ct().slice(0, -1), Buffer.alloc(512), encodeElement([0x00289520, "DS", ds(SOUND)])),
      "malformed",
    ],
    [
      "a private sequence that breaks after a matrix",
      encode(plan(Buffer.concat([encodeItems([link(SOUND)], implicit), Buffer.alloc(12, 1)]))),
      "malformed",
    ],
  ])("%s", (_, bytes, code) => {
    expect(checkBytes(bytes)).toMatchObject({ verdict: "error", error: { code } });
  });
});

describe("DICOM JSON", () => {
  const text = JSON.stringify(toJson(sheared), null, 2);
  const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
  test.each([
    ["with a byte-order mark", Buffer.from(`\ufeff${text}`)],
    ["in UTF-16", utf16],
    ["in UTF-16 without a mark", utf16.subarray(2)],
    ["in big-endian UTF-16", Buffer.from(utf16).swap16()],
    ["in an array", Buffer.from(`\r\n [ ${text} ]`)],
  ])("%s", (_, bytes) => expect(rulesOf(checkBytes(bytes))).toEqual(["not-orthonormal"]));

  test("each data set of an array has its own report", () => {
    const reports = checkDicomJson([
      toJson(sheared),
      toJson(ct()),
      7,
      toJson(registration(SOUND.with(3, ""))),
    ]);
    expect(reports.map(({ source, verdict }) => `${source} ${verdict}`)).toEqual([
      "json#0 fail",
      "json#1 no_matrix",
      "json#2 error",
      "json#3 fail",
    ]);
  });

  test.each(["00289520", "300A07A0", "00700308"])(
    "%s given only as a BulkDataURI is an error",
    (key) => {
      const [report] = checkDicomJson({
        ...toJson(ct({ matrix: SOUND })),
        [key]: { vr: "UN", BulkDataURI: "http://archive.invalid/1" },
      });
      expect(report).toMatchObject({ verdict: "error", error: { code: "withheld" } });
    },
  );

  test("a plain image is not passed over when its matrix type is behind a BulkDataURI", () => {
    const [report] = checkDicomJson({
      ...toJson(ct()),
      "0070030C": { vr: "UN", BulkDataURI: "http://archive.invalid/1" },
    });
    expect(report).toMatchObject({ verdict: "error", error: { code: "withheld" } });
  });

  test.each([{ vr: "OF", BulkDataURI: "http://archive.invalid/1" }, { vr: "OF" }, undefined])(
    "a vector grid given as %j is not a fault",
    (attribute) => {
      const json = toJson(deformable([[0x00640005, "SQ", [grid()]]]));
      json["00640002"].Value[0]["00640005"].Value[0]["00640009"] = attribute;
      expect(checkDicomJson(JSON.parse(JSON.stringify(json)))[0].verdict).toBe("pass");
    },
  );
});

test("a stream is closed at Pixel Data, and its own failure is not a verdict", async () => {
  let closed = false;
  async function* endless() {
    try {
      yield encode(ct({ matrix: SOUND }));
      for (;;) yield Buffer.alloc(1024);
    } finally {
      closed = true;
    }
  }
  expect([(await checkStream(endless())).verdict, closed]).toEqual(["pass", true]);
  async function* broken() {
    yield encode(sheared).subarray(0, 600);
    throw new Error("the network fell");
  }
  await expect(checkStream(broken())).rejects.toThrow("the network fell");
});
