// Seeded mutation fuzzing of the parsers that are our own.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { checkBytes, checkStream } from "../../src";
import { readStream } from "../../src/dicom/read";
import { parseDecimalString } from "../../src/dicom/values";
import { SELECTION } from "../../src/rules/attributes";
import { judgeAll } from "../../src/rules/judge";
import { GridSummarySchema } from "../../src/report/grid-schema";
import { worstOf } from "../../src/report/report";
import { MultipartError, firstPart } from "../../src/support/multipart";
import { ENCODINGS, chunked } from "./arbitraries";
import { RIGID_CARRIERS } from "./carriers";
import { multipart, reportsOf, streamOf, tar, zip } from "./containers";
import { encode, toJson } from "./dicom";
import { encodeDisordered } from "./disorder";
import { byColumns, doseReport, referringDoseReport, table } from "./dose-reports";
import { FOLDED, SMOOTH, deformed } from "./grids";
import { IDENTITY, SHEARED, SOUND } from "./objects";
import { AFTER_PIXEL_DATA, ODD_ENCODINGS } from "./odd-encodings";
import { scratchFile } from "./processes";
import { seeded } from "./random";

const TOKENS = [
  "feff00e0",
  "feff0de000000000",
  "feffdde000000000",
  "ffffffff",
  "00000000",
  "e07f1000",
  "0630c600",
  "5351",
  "554e",
  "5c",
  "ffffff7f",
  "2020",
  "504b0304",
  "504b0708",
  "504b0506",
].map((hex) => Buffer.from(hex, "hex"));
const TEXTS = [
  "null",
  "[]",
  "{}",
  "1e999",
  "NaN",
  '"',
  ",",
  '"BulkDataURI":1,',
  '"InlineBinary":"/v8A4AAAAAA=",',
  "\r\n--edge",
  "\r\n\r\n",
  "\r",
  "-",
  ".",
  "e",
  " ",
].map((text) => Buffer.from(text));

function mutate(input: Buffer, below) {
  let bytes = Buffer.from(input);
  for (let edits = 1 + below(3); edits > 0; edits--) {
    const at = below(bytes.length + 1);
    const token = below(2) ? TOKENS[below(TOKENS.length)] : TEXTS[below(TEXTS.length)];
    const splice = (length, insert = Buffer.alloc(0)) =>
      (bytes = Buffer.concat([bytes.subarray(0, at), insert, bytes.subarray(at + length)]));
    const from = below(bytes.length + 1);
    [
      () => (bytes[at] ^= 1 << below(8)),
      () => (bytes[at] = below(256)),
      () => token.copy(bytes, at),
      () => splice(0, token),
      () => splice(1 + below(16)),
      () => splice(0, bytes.subarray(from, from + below(200))),
      () => below(3) || splice(Infinity),
    ][below(7)]();
  }
  return bytes;
}

/** A value of the wrong kind somewhere in sound JSON, which byte edits seldom reach. */
function misshapen(json, below) {
  const odd = [
    null,
    7,
    "x",
    [],
    {},
    [null],
    [[]],
    true,
    { vr: "SQ", Value: [{}] },
    { VR: "un", value: ["/v8A4AAAAAA="] },
    { vr: "UN", InlineBinary: "/v8A4P////8=" },
  ];
  return Buffer.from(
    JSON.stringify(json, (key, value) =>
      key && below(60) === 0 ? structuredClone(odd[below(odd.length)]) : value,
    ),
  );
}

async function readsAlike(bytes, sizes) {
  assert.deepEqual(
    await checkStream(chunked(bytes, sizes), { source: "x" }),
    await checkStream(chunked(bytes, [bytes.length]), { source: "x" }),
  );
  const direct = checkBytes(bytes, { source: "x" });
  // Unlike checkStream, checkBytes reads on after Pixel Data.
  const whole = worstOf(
    judgeAll(await readStream(chunked(bytes, sizes), SELECTION, "whole"), "x", {}),
  );
  // On damaged deflate, one call and a stream may notice the damage at different points.
  if (!/deflate/.test(`${direct.error?.message} ${whole.error?.message}`))
    assert.deepEqual(direct, whole);
  // The schema allows no NaN and no infinity.
  for (const grid of whole.grids ?? []) GridSummarySchema.parse(grid);
  return whole.error?.code ?? whole.verdict;
}

/** Each holds a sound and a sheared registration, or the sheared one alone. */
function containersOf(good, bad) {
  const forms = [
    {},
    { stored: true, zip64: true },
    { streamed: true },
    { stored: true, streamed: true },
  ];
  const checked = [
    ...forms.map((form) => zip({ good, bad }, form)),
    zip({ inner: zip({ good, bad }, { streamed: true }) }, { stored: true }),
    gzipSync(bad),
    gzipSync(tar({ good, bad })),
  ];
  return { checked, unchecked: [tar({ good, bad }), multipart([good, bad])] };
}

/** Under a checksum, damage may cost the sheared matrix its verdict, but never without an error. */
async function unpacks(bytes, checked, sizes, path) {
  writeFileSync(path, bytes);
  let outcome;
  for (const access of [{ path }, streamOf(bytes, sizes)]) {
    const reports = await reportsOf(access);
    const notable = reports.find(({ error }) => error) ?? reports.find((r) => r.verdict === "fail");
    assert(notable || !checked, "the sheared matrix was lost");
    outcome = notable?.error?.code ?? notable?.verdict ?? "other";
  }
  return outcome;
}

async function unwrap(bytes, sizes) {
  const parts = [];
  try {
    for await (const part of firstPart(chunked(bytes, sizes), "edge")) parts.push(part);
    return Buffer.concat(parts).toString("latin1");
  } catch (error) {
    if (error instanceof MultipartError) return null;
    throw error;
  }
}

/** The grammar of PS3.5 6.2, written a second time without a regular expression. */
function isDecimal(text) {
  const digits = (part) => [...part].every((c) => c >= "0" && c <= "9");
  const unsigned = (part) => (part[0] === "+" || part[0] === "-" ? part.slice(1) : part);
  const [mantissa, exponent = "0", ...more] = text.toLowerCase().split("e");
  const parts = unsigned(mantissa).split(".");
  return (
    more.length === 0 &&
    parts.length <= 2 &&
    parts.every(digits) &&
    parts.join("") !== "" &&
    unsigned(exponent) !== "" &&
    digits(unsigned(exponent))
  );
}

export const TARGETS = [
  "part10",
  "decimal",
  "json",
  "multipart",
  "lenient",
  "container",
  "grids",
  "tables",
] as const;

/** Throws on the first input that breaks a parser. Returns how the inputs ended, by outcome. */
export async function fuzz(target: (typeof TARGETS)[number], runs, seed) {
  const below = seeded(seed);
  const pick = (list) => list[below(list.length)];
  const fixedUids = (object) =>
    object.map(([tag, vr, value]) => [
      tag,
      vr,
      [0x00080018, 0x0020000d, 0x0020000e].includes(tag) ? "2.25.9" : value,
    ]);
  const objects = Object.values(RIGID_CARRIERS).flatMap((make) =>
    [make(SOUND), make(SHEARED)].map(fixedUids),
  );
  const files = objects.flatMap((object) => ENCODINGS.map((encoding) => encode(object, encoding)));
  const documents = objects.flatMap((object) => [toJson(object), toJson(object, true)]);
  const odd = Object.values({ ...ODD_ENCODINGS, ...AFTER_PIXEL_DATA }).map((make) => make(SHEARED));
  const containers = containersOf(files[0], encode(objects[1]));
  let checked;
  const path = scratchFile("input", "");
  const wrapped = Buffer.from(
    "preamble\r\n--edge\r\nContent-Type: application/dicom\r\n\r\nbody\r\n--edg\r\r\n-more\r\n--edge--\r\n",
  );
  const sizes = () => [1 + below(9), 1 + below(300), 1 + below(40)];
  /** A case for these objects: in any encoding, out of order, or as JSON. */
  const inAnyForm = (...given) => {
    const seeds = given.map(fixedUids);
    const forms = [
      (object) => mutate(encode(object, pick(ENCODINGS)), below),
      (object) => mutate(encode(object, { undefinedLengths: true }), below),
      (object) => mutate(encodeDisordered(object), below),
      (object) => misshapen(toJson(object), below),
    ];
    return [() => pick(forms)(pick(seeds)), (bytes) => readsAlike(bytes, sizes())];
  };
  const cases = {
    grids: inAnyForm(
      deformed(SMOOTH, { sizes: [3, 2, 2] }),
      deformed(FOLDED, { sizes: [2, 3, 4], pre: IDENTITY }),
    ),
    tables: inAnyForm(referringDoseReport(SOUND), doseReport([table(byColumns(SHEARED))])),
    part10: [() => mutate(pick(files), below), (bytes) => readsAlike(bytes, sizes())],
    lenient: [() => mutate(pick(odd), below), (bytes) => readsAlike(bytes, sizes())],
    container: [
      () => {
        checked = below(4) > 0;
        return mutate(pick(checked ? containers.checked : containers.unchecked), below);
      },
      (bytes) => unpacks(bytes, checked, sizes(), path),
    ],
    json: [
      () =>
        below(2)
          ? misshapen(pick(documents), below)
          : mutate(Buffer.from(JSON.stringify(pick(documents))), below),
      (bytes) => readsAlike(bytes, sizes()),
    ],
    multipart: [
      () => mutate(wrapped, below),
      async (bytes) => {
        const expected =
          /--edge[^]*?\r\n\r\n([^]*?)\r\n--edge/.exec(bytes.toString("latin1"))?.[1] ?? null;
        assert.equal(await unwrap(bytes, [1 + below(5), 1 + below(30)]), expected);
        return expected === null ? "refused" : "unwrapped";
      },
    ],
    decimal: [
      () =>
        mutate(Buffer.from(pick(["-1.25E+02", " 030 ", ".5", "1.", "12345678.12345678"])), below),
      (bytes) => {
        const text = bytes.toString("latin1");
        const bare = text.replace(/^[ \t\0\r\n]+|[ \t\0\r\n]+$/g, "");
        const expected =
          isDecimal(bare) && Number.isFinite(parseFloat(bare)) ? parseFloat(bare) : null;
        assert.equal(parseDecimalString(text).value, expected);
        return expected === null ? "invalid" : "valid";
      },
    ],
  };
  const [generate, attempt] = cases[target];
  const outcomes: Record<string, number> = {};
  let slowestMs = 0;
  for (let run = 0; run < runs; run++) {
    const input = generate();
    const started = performance.now();
    try {
      const outcome = await attempt(input);
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    } catch (cause) {
      throw new Error(
        `${target}, seed ${seed}, run ${run}, input in base64: ${input.toString("base64")}`,
        { cause },
      );
    }
    slowestMs = Math.max(slowestMs, performance.now() - started);
  }
  return { outcomes, slowestMs };
}
