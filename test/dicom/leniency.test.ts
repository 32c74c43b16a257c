// Broken encodings that real writers produce.
import { checkBytes, checkDicomJson, checkStream } from "../../src";
import { chunked } from "../support/arbitraries";
import { plan, rulesOf } from "../support/carriers";
import { reportsOf, streamOf } from "../support/containers";
import { elementHeader, encode, encodeItems, toJson } from "../support/dicom";
import { SHEARED, SOUND, ct, ds, link, registration } from "../support/objects";
import { AFTER_PIXEL_DATA, ODD_ENCODINGS, UNREADABLE_PRIVATE } from "../support/odd-encodings";
import { scratchFile } from "../support/processes";

const outcome = (report) => [report.error?.message, report.verdict, ...rulesOf(report)];
const EXPECTED = [
  [SOUND, [undefined, "pass"]],
  [SHEARED, [undefined, "fail", "not-orthonormal"]],
];

test.each(Object.entries(ODD_ENCODINGS))("%s", async (_, make) => {
  for (const [matrix, expected] of EXPECTED) {
    const bytes = make(matrix);
    const report = checkBytes(bytes, { source: "x" });
    expect(outcome(report)).toEqual(expected);
    expect(await checkStream(chunked(bytes, [1, 5]), { source: "x" })).toEqual(report);
  }
});

test.each(Object.entries({ ...ODD_ENCODINGS, ...AFTER_PIXEL_DATA }))(
  "%s: a cut in the matrix is an error",
  (_, make) => {
    const bytes = make(SOUND);
    const start = bytes.lastIndexOf(ds(SOUND));
    for (let at = start; at < start + ds(SOUND).length; at += 7)
      expect(checkBytes(bytes.subarray(0, at)).verdict).toBe("error");
  },
);

test("an unknown VR whose length fits no form is named as the cause", () => {
  const odd = Buffer.concat([elementHeader(0x30111000, "ZZ", 4), Buffer.alloc(40, 1)]);
  expect(checkBytes(Buffer.concat([encode(registration()), odd])).error).toMatchObject({
    tag: "(3011,1000)",
    message: expect.stringContaining("unknown VR"),
  });
});

test("a private sequence that was passed over is named, even where there is no matrix", () => {
  const nested = [0x00081140, "SQ", [[], [UNREADABLE_PRIVATE]]];
  expect(checkBytes(encode(ct({ extra: [nested] })))).toMatchObject({
    verdict: "no_matrix",
    findings: [
      {
        rule: "private-unreadable",
        severity: "info",
        path: "ReferencedImageSequence[1].(0029,1001)",
      },
    ],
  });
});

test.each(Object.entries(AFTER_PIXEL_DATA))("a matrix %s is judged", async (_, make) => {
  for (const [matrix, expected] of EXPECTED) {
    const bytes = make(matrix);
    const [fromFile] = await reportsOf({ path: scratchFile("a", bytes) });
    const [fromPipe] = await reportsOf(streamOf(bytes));
    expect([checkBytes(bytes), fromFile, fromPipe].map(outcome)).toEqual(Array(3).fill(expected));
  }
});

test.each(["\n", "stray text after the image", "\xff".repeat(40)])(
  "%j after Pixel Data is no fault",
  (stray) => {
    const bytes = Buffer.concat([encode(ct({ matrix: SOUND })), Buffer.from(stray, "latin1")]);
    expect(checkBytes(bytes).verdict).toBe("pass");
  },
);

describe("DICOM JSON", () => {
  const text = (object) => JSON.stringify(toJson(object, true));
  const items = (m) => encodeItems([link(m)], { syntax: "implicit" }).toString("base64");
  const withPrivate = (attribute) => JSON.stringify({ ...toJson(plan("")), "300F1000": attribute });
  const bare = (m, word) =>
    text(registration(m, { model: 'a "NaN" \\' })).replace(
      "{",
      `{"00189087":{"vr":"FD","Value":[${word}]},`,
    );

  test.each([
    ["base64 in Value", (m) => withPrivate({ vr: "UN", Value: [items(m)] })],
    ["base64 as Value", (m) => withPrivate({ vr: "UN", Value: items(m) })],
    ["items under UN", (m) => withPrivate({ vr: "UN", Value: [toJson(link(m))] })],
    ["items without a VR", (m) => withPrivate({ Value: [toJson(link(m))] })],
    ["inlineBinary", (m) => withPrivate({ VR: "un", inlineBinary: items(m) })],
    ["value in lower case", (m) => text(ct({ matrix: m })).replaceAll('"Value"', '"value"')],
    ["a bare NaN", (m) => bare(m, "NaN")],
    ["a bare -Infinity", (m) => bare(m, "-Infinity")],
  ])("%s", (_, make) => {
    for (const [matrix, expected] of EXPECTED)
      expect(outcome(checkBytes(Buffer.from(make(matrix))))).toEqual(expected);
  });

  test("NaN stays text inside a string, and is a fault inside a matrix", () => {
    const report = checkBytes(Buffer.from(bare(SOUND, "NaN").replace("12.5", "NaN")));
    expect([report.model, rulesOf(report)]).toEqual(['a "NaN" \\', ["value-invalid"]]);
  });

  const item = toJson(link(SHEARED));
  test.each([
    { "00289520": { vr: "DS", Values: SHEARED } },
    { "00289520": { vr: "DS", InlineBinary: 7 } },
    { "300A07A0": { vr: "SQ", Items: [item] } },
    { "300F1000": [item] },
    { "300F1000": { vr: "UN", Value: item } },
    { "300F1000": { vr: "LO", Value: [item] } },
    { "300F1000": { vr: "UN", data: items(SHEARED) } },
    { "300F1000": { vr: "UN", Value: [...Buffer.from(items(SHEARED), "base64")] } },
    { "0028,9520": { vr: "DS", Value: SHEARED } },
    { ImageToEquipmentMappingMatrix: SHEARED },
  ])("a shape that is not understood is an error %#", (attribute) => {
    expect(checkDicomJson({ ...toJson(ct()), ...attribute })[0].error?.code).toBe("malformed");
  });
});
