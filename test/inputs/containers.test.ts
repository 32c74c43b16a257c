// ZIP, tar, gzip and multipart containers, sound and damaged.
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Expansion } from "../../src/inputs/container";
import { inputsOf } from "../../src/inputs/files";
import { readAgain } from "../../src/inputs/read-again";
import { multipart, reportsOf, streamOf, tar, zip } from "../support/containers";
import { encode } from "../support/dicom";
import { SHEARED, ct, registration, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { run, scratch, scratchFile } from "../support/processes";

const [good, bad] = [encode(registration()), encode(registration(SHEARED))];
const image = encode(ct({ extra: [[0x7fe00010, "OW", randomBytes(300_000)]] }));
const text = (content) => Buffer.from(content, "latin1");
const concat = (...parts) => Buffer.concat(parts);
const THREE = { a: good, b: image, c: bad };
const JUDGED = ["x!/a pass", "x!/b no_matrix", "x!/c fail"];
const PARTS = ["x!/part-1 pass", "x!/part-2 no_matrix", "x!/part-3 fail"];

const lines = (reports) => reports.map((r) => `${r.source} ${r.error?.code ?? r.verdict}`);
const fromFile = (bytes, named = true) => reportsOf({ path: scratchFile("f", bytes) }, named);

async function expectBothWays(bytes, expected, fromStream = expected) {
  expect(lines(await fromFile(bytes))).toEqual(expected);
  expect(lines(await reportsOf(streamOf(bytes)))).toEqual(fromStream);
}

function changed(bytes, at, content) {
  const copy = Buffer.from(bytes);
  text(content).copy(copy, at < 0 ? bytes.length + at : at);
  return copy;
}

const ZIP_FORMS = [false, true].flatMap((stored) =>
  [false, true].flatMap((streamed) => [false, true].map((zip64) => ({ stored, streamed, zip64 }))),
);

describe.each(ZIP_FORMS)("a ZIP that is %j", (form) => {
  test("is read, and its clutter passed over", async () => {
    const clutter = {
      "folder/": text(""),
      empty: text(""),
      "__MACOSX/._a": text("\0\x05\x16\x07\0\x02\0\0Mac OS X        "),
    };
    await expectBothWays(zip({ ...clutter, ...THREE, "é/in.zip": zip({ d: bad }, form) }, form), [
      ...JUDGED,
      "x!/é/in.zip!/d fail",
    ]);
  });

  test("names each member that cannot be read, and judges the others", async () => {
    const members = {
      secret: { content: randomBytes(90), flags: 1 },
      wide: { content: randomBytes(90), method: 9 },
      sum: { content: image, crc: 1 },
      garbled: { content: changed(bad, 128, "????"), crc: 1 },
      c: bad,
    };
    await expectBothWays(zip(members, form), [
      "x!/secret encrypted",
      "x!/wide unsupported",
      "x!/sum malformed",
      "x!/garbled malformed",
      "x!/c fail",
    ]);
  });

  test("is judged without its central directory, and is an error", async () => {
    const whole = zip(THREE, form);
    const cut = whole.subarray(0, whole.lastIndexOf("PK\x01\x02") + 9);
    await expectBothWays(cut, ["x malformed", ...JUDGED], [...JUDGED, "x truncated"]);
  });
});

const whole = zip(THREE);
const packed = gzipSync(tar(THREE));
const nested = (depth) => (depth === 0 ? bad : gzipSync(nested(depth - 1)));
const HTTP = "HTTP/1.1 200 OK\r\nContent-Type: multipart/related; boundary=edge\r\n\r\n";

// prettier-ignore
test.each([
  ["gzip", gzipSync(bad), ["x fail"]],
  ["joined gzip members", concat(gzipSync(bad.subarray(0, 300)), Buffer.alloc(9), gzipSync(bad.subarray(300, 400)), gzipSync(bad.subarray(400))), ["x fail"]],
  ["tar", tar(THREE), JUDGED],
  ["two joined tar.gz files", concat(packed, gzipSync(tar({ d: bad }))), [...JUDGED, "x!/d fail"]],
  ["a ZIP with a line end after it", concat(whole, text("\r\n")), JUDGED],
  ["an empty ZIP", zip({}), []],
  ["containers in containers", zip({ t: gzipSync(tar({ m: multipart([gzipSync(bad)]) })) }), ["x!/t!/m!/part-1 fail"]],
  ["a multipart reply", multipart([good, image, bad]), PARTS],
  ["the same with HTTP headers", multipart([good, image, bad], { before: `HTTP/1.1 100 Continue\r\n\r\n${HTTP}` }), PARTS],
  ["the same with bare line feeds", multipart([good, image, bad], { eol: "\n", before: "\n" }), PARTS],
  ["one file after HTTP headers", concat(text("HTTP/2 200\r\n\r\n"), bad), ["x fail"]],
  ...["PK\x03\x04", "\x1f\x8b\x08", "II*\0", "Rar!\x1a\x07", HTTP].map((start) => [`a preamble of ${JSON.stringify(start)}`, changed(bad, 0, start), ["x fail"]]),
  ["an office document", zip({ "[Content_Types].xml": text("<Types/>"), "word/a.xml": text("<a/>") }), ["x not-dicom"]],
  ["one with DICOM inside", zip({ "[Content_Types].xml": text("<Types/>"), c: bad, d: text("<a/>") }), ["x!/c fail"]],
  ["text with dashes", text("-- a query\nNote: none\n\nselect 1;\n"), ["x not-dicom"]],
  ["gzip with a wrong sum", changed(gzipSync(image), -8, "????"), ["x malformed"]],
  ["tar.gz with a wrong sum", changed(packed, -8, "????"), [...JUDGED, "x malformed"]],
  ["tar.gz cut in Pixel Data", packed.subarray(0, 100_000), ["x!/a pass", "x!/b truncated"]],
  ["tar cut between members", tar(THREE).subarray(0, -1024), [...JUDGED, "x truncated"]],
  ["tar with a damaged header", changed(tar(THREE), tar({ a: good }).length - 1024, "?"), ["x!/a pass", "x malformed", "x!/c fail"]],
  ["a cut multipart reply", multipart([bad, image]).subarray(0, -100), ["x!/part-1 fail", "x!/part-2 truncated"]],
  ["a false end record", concat(text("PK\x05\x06"), packed.subarray(0, 70_000)), ["x malformed"]],
  ["eight levels", nested(8), ["x fail"]],
  ["nine levels", nested(9), ["x limit"]],
])("%s", (_, bytes, expected) => expectBothWays(bytes, expected));

test("members that the central directory does not lead to are still judged", async () => {
  expect(lines(await fromFile(changed(whole, -12, "\x02")))).toEqual(
    JUDGED.toSpliced(2, 0, "x malformed"),
  );
  await expectBothWays(
    changed(whole, 0, "??"),
    ["x!/a malformed", ...JUDGED.slice(1)],
    ["x not-dicom"],
  );
  expect(lines(await fromFile(concat(zip({ a: good }), zip({ c: bad }))))).toContain("x!/c fail");
});

test.each([
  ["ZIP", zip({ a: good })],
  ["streamed ZIP", zip({ a: good }, { streamed: true, stored: true })],
  ["gzip", gzipSync(good)],
  ["multipart", multipart([good]).subarray(0, -2)],
  ["tar", tar({ a: good }).subarray(0, -512)],
])("%s cut at any byte gives an error", async (_, bytes) => {
  for (let at = bytes.length - 1; at > 0; at -= at > bytes.length - 120 ? 1 : 13) {
    const reports = await reportsOf(streamOf(bytes.subarray(0, at)));
    expect([at, reports.some(({ verdict }) => verdict === "error")]).toEqual([at, true]);
  }
});

test.each([
  ["7z", "7z\xbc\xaf\x27\x1c\0\x04"],
  ["RAR", "Rar!\x1a\x07\x01\0"],
  ["disc image", `${"\0".repeat(32768)}\x01CD001\x01`],
  ["inside other JSON", '{"meta": {}, "dict": {"00080016": {"vr": "UI"}}}'],
  ["inside other JSON", '[{}, {"00080016": {"Value": []}}]'],
  [
    "/simplified-tags",
    '{"RegistrationSequence": [{"ReferencedSOPClassUID": "1", "ReferencedSOPInstanceUID": "2"',
  ],
  ["bzip2", "BZh91AY&SY...."],
  ["DICOM XML", '<?xml version="1.0"?>\n<NativeDicomModel xml:space="preserve">'],
  ["DICOM XML", '<?xml version="1.0"?>\n<file-format>\n<meta-header xfer="1.2.840.10008.1.2.1">'],
  ["/tags JSON", '{\n "0008,0016" : { "Name" : "SOPClassUID" } }'],
])("%s is an error that says what to do, in a folder too", async (name, content) => {
  const [{ error }] = await fromFile(text(content), false);
  expect(error.code).toBe("unsupported");
  expect(error.message).toMatch(new RegExp(`${name}.*(Unpack|Check)`));
});

test("a member that declares too much is refused unread", async () => {
  const bomb = zip({ huge: { content: good, size: 2 ** 40 }, c: bad }, { zip64: true });
  expect(lines(await fromFile(bomb))).toEqual(["x!/huge limit", "x!/c fail"]);
});

test.each([
  [1000, 2 ** 28 + 2000 * 1000],
  [1e7, 2 ** 32 + 100 * 1e7],
])("an input of %i bytes may unpack to %i, and no more", (size, allowed) => {
  const expansion = new Expansion(() => size);
  expansion.add(allowed);
  expect(() => expansion.add(1)).toThrow("unpacks to more than the limit");
});

test("a bomb of nested ZIPs gives one error", async () => {
  const many = (bytes) => zip(Object.fromEntries([..."0123456789"].map((name) => [name, bytes])));
  const bomb = many(many(many(many(zip({ zeros: Buffer.alloc(1 << 23) })))));
  expect((await fromFile(bomb)).map(({ error }) => error.code)).toEqual(["limit"]);
});

test.each(["gnu", "pax", "ustar", "v7"])("GNU tar's %s format is read", async (format) => {
  const cwd = scratch();
  const folder = format === "v7" ? "short" : "long-é".repeat(13);
  const name = join(folder, "name".repeat(format === "v7" ? 1 : 20));
  mkdirSync(join(cwd, folder));
  writeFileSync(join(cwd, name), bad);
  await run("tar", ["-cf", "out", `--format=${format}`, folder], { cwd });
  await expectBothWays(readFileSync(join(cwd, "out")), [`x!/${name} fail`]);
});

test("the exports of a real Orthanc are read", async () => {
  const orthanc = await startOrthanc();
  const sheared = registration(SHEARED, { study: "2.25.7" });
  await orthanc.storeAll([sheared, ct({ study: "2.25.7", side: 256 })]);
  const [study] = (await orthanc.call("/studies")).json;
  for (const path of [
    `/studies/${study}/archive`,
    `/studies/${study}/media`,
    "/dicom-web/studies/2.25.7",
  ]) {
    const { bytes } = await orthanc.call(path);
    for (const reports of [await fromFile(bytes), await reportsOf(streamOf(bytes))]) {
      expect(reports.length).toBe(path.endsWith("media") ? 3 : 2);
      expect(reports.filter(({ verdict }) => verdict !== "no_matrix")).toMatchObject([
        { verdict: "fail", sopInstanceUid: uidOf(sheared) },
      ]);
    }
  }
  const [instance] = (await orthanc.call("/instances")).json;
  for (const form of ["tags", "tags?short", "simplified-tags"]) {
    const { bytes } = await orthanc.call(`/instances/${instance}/${form}`);
    expect(lines(await fromFile(bytes, false))).toEqual(["x unsupported"]);
  }
});

test("a second walk gives the bytes of the chosen members only", async () => {
  const folder = scratch();
  const inner = zip(THREE, { streamed: true });
  const files = {
    plain: good,
    other: good,
    t: tar({ ...THREE, inner }),
    z: whole,
    g: gzipSync(bad),
  };
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
  const wanted = { g: bad, plain: good, "t!/c": bad, "t!/inner!/c": bad, "z!/b": image };
  const sources = new Set([...Object.keys(wanted), "gone"].map((name) => join(folder, name)));
  const got = [];
  for await (const { source, bytes } of readAgain(
    [...inputsOf(folder), ...inputsOf("-")],
    sources,
  )) {
    const chunks = [];
    for await (const chunk of bytes) chunks.push(Buffer.from(chunk));
    const name = source.slice(folder.length + 1);
    got.push([name, Buffer.concat(chunks).equals(wanted[name])]);
  }
  expect(got).toEqual(Object.keys(wanted).map((name) => [name, true]));
});

test("a second multipart reply after the first is not passed over", async () => {
  await expectBothWays(concat(multipart([good]), multipart([bad])), [
    "x!/part-1 pass",
    "x malformed",
  ]);
});
