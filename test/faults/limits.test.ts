// Huge inputs take bounded memory, or are refused.
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { constants, deflateRawSync } from "node:zlib";
import { checkDicomJson } from "../../src";
import { elementHeader, encode, encodeDataSet, encodeItems, fileHeader } from "../support/dicom";
import { byRows, container, doseReport, numberItem, table } from "../support/dose-reports";
import { startFakeArchive } from "../support/fake-archive";
import {
  chunksOf,
  largeDeformable,
  largeExport,
  largeFile,
  largeMultiFrame,
  peakMb,
} from "../support/large";
import {
  SHEARED,
  deformable,
  grid,
  link,
  registration,
  registrationItem,
  registrationOf,
  uidOf,
} from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { freePort, launch, run, scratch, scratchFile, until } from "../support/processes";
import { CLI, startWatch, startWorker } from "../support/service";

/** `check` under a cap on its heap and its processor time, with its peak memory in MB. */
async function cappedCheck(path, { piped = false, heapMb = 96 } = {}) {
  const command = `ulimit -t 30; ${piped ? 'cat "$3" |' : ""} /usr/bin/time -f %M "$1" --max-old-space-size=${heapMb} "$2" check --format ndjson ${piped ? "-" : '"$3"'}`;
  const { stdout, stderr } = await run("sh", ["-c", command, "sh", process.execPath, CLI, path]);
  return {
    report: JSON.parse(stdout),
    bytes: stdout.length,
    mb: (Number(stderr.trim().split("\n").at(-1)) * 1024) / 1e6,
  };
}

const LARGE = [
  ["a 443 MB grid", largeDeformable],
  ["a 2 GB multi-frame image", largeMultiFrame],
] as const;

test.each(LARGE)("check judges %s in under 150 MB, from a file or a pipe", async (_, make) => {
  const path = largeFile(make());
  for (const piped of [false, true]) {
    const { report, mb } = await cappedCheck(path, { piped });
    expect(report.findings.map((finding) => finding.rule)).toEqual(["not-orthonormal"]);
    expect(report.grids?.[0].foldedShare).toBe(make === largeDeformable ? 0 : undefined);
    expect(mb).toBeLessThan(150);
  }
});

test.each(LARGE)("%s adds under 100 MB to a worker (long)", async (_, make) => {
  const [fake, redis] = await Promise.all([startFakeArchive({}, [registration()]), startRedis()]);
  const worker = await startWorker(fake.url, redis.url);
  const watch = await startWatch(fake.url, [
    "--redis",
    redis.url,
    "--concurrency",
    "0",
    "--poll-interval",
    "200ms",
  ]);
  await until(() => watch.settledAt(1));
  const before = peakMb(worker.process.child.pid, "VmRSS");
  const stub = registration();
  fake.intercept = ({ path, response }) => {
    if (!path.endsWith(uidOf(stub))) return false;
    response.writeHead(200, { "content-type": "multipart/related; boundary=b" });
    pipeline(Readable.from(["--b\r\n\r\n", ...chunksOf(make()), "\r\n--b--"]), response).catch(
      () => {},
    );
    return true;
  };
  fake.add(stub);
  await until(
    async () => (await watch.metric("findings_total", { rule: "not-orthonormal" })) === 1,
  );
  expect(peakMb(worker.process.child.pid) - before).toBeLessThan(100);
});

test("check judges a 2 GB export in under 150 MB (long)", async () => {
  const { report, mb } = await cappedCheck(scratchFile("export.zip", largeExport(1, 2048)));
  expect(report.verdict).toBe("fail");
  expect(mb).toBeLessThan(150);
});

test("10,000 broken matrices give a report of bounded size", async () => {
  const object = registrationOf([
    registrationItem("2.25.200", ...Array(10_000).fill(link(SHEARED))),
  ]);
  const { report, bytes, mb } = await cappedCheck(scratchFile("many.dcm", encode(object)));
  expect(report.truncated).toEqual({ matrices: 10_000, findings: 10_000 });
  expect(bytes).toBeLessThan(1.5e6);
  expect(mb).toBeLessThan(150);
});

test("100 grids are judged in under 150 MB (long)", async () => {
  const items = Array(100).fill([[0x00640005, "SQ", [grid([50, 50, 50])]]]);
  const object = deformable([], { extra: [[0x00640002, "SQ", items]] });
  const { report, mb } = await cappedCheck(scratchFile("grids.dcm", encode(object)));
  expect(report.grids.map((one) => one.undefinedShare)).toEqual(Array(100).fill(1));
  expect(mb).toBeLessThan(150);
});

test("a dose report with 300,000 numbers is judged in under 150 MB (long)", async () => {
  const numbers = encodeItems([container(...Array(100).fill(numberItem("1.5")))], {});
  const items = Buffer.concat([
    ...Array(3000).fill(numbers),
    encodeItems([table(byRows(SHEARED))], {}),
  ]);
  const parts = [
    encode(doseReport([]).slice(0, -1)),
    elementHeader(0x0040a730, "SQ", items.length),
    items,
  ];
  const { report, mb } = await cappedCheck(scratchFile("dose.dcm", Buffer.concat(parts)));
  expect(report.findings.map((finding) => finding.rule)).toEqual(["not-orthonormal"]);
  expect(mb).toBeLessThan(150);
});

const base = registration();
const after = (...parts) => Buffer.concat([encode(base), ...parts]);
const nest = Buffer.concat([
  elementHeader(0x30111000, "SQ", 0xffffffff),
  elementHeader(0xfffee000, "", 0xffffffff),
]);
const deflateBlock = (bytes) => deflateRawSync(bytes, { finishFlush: constants.Z_FULL_FLUSH });

test.each([
  ["deep nesting", () => after(...Array(100_000).fill(nest)), /nested deeper than the limit of 64/],
  [
    "deep JSON",
    () => `${'{"30111000":{"vr":"SQ","Value":['.repeat(20_000)}{}${"]}}".repeat(20_000)}`,
    /nested deeper than the limit of 64/,
  ],
  [
    "a matrix of 4 GB",
    () => after(elementHeader(0x300a079b, "UN", 0xfffffff0)),
    /over the limit of 1 MiB: \(300A,079B\)/,
  ],
  [
    "a length past the end",
    () => after(elementHeader(0x30111000, "OB", 0xfffffff0)),
    /ends inside an element: \(3011,1000\)/,
  ],
  [
    "an item longer than its sequence",
    () =>
      after(
        elementHeader(0x300a00b0, "SQ", 16),
        elementHeader(0xfffee000, "", 4000),
        Buffer.alloc(8),
      ),
    /limit set by its sequence/,
  ],
  [
    "an endless file header",
    () => Buffer.concat([fileHeader(base), elementHeader(0x00020102, "OB", 0x7ffffff0)]),
    /meta information is over the limit of 1 MiB/,
  ],
  [
    "a deflate bomb",
    () =>
      Buffer.concat([
        fileHeader(base, { syntax: "deflated" }),
        deflateBlock(
          Buffer.concat([encodeDataSet(base), elementHeader(0x30111000, "OB", 0xfffffff0)]),
        ),
        ...Array(250).fill(deflateBlock(Buffer.alloc(1 << 24))),
      ]),
    /inflated data is over the limit of 1024 MiB/,
  ],
  [
    "ten million JSON objects",
    () => `{"00080016":[${"{},".repeat(1e7)}{}]}`,
    /limit of 4000000 objects/,
  ],
  [
    "a million JSON data sets",
    () => `[{"00080016":{}}${",0".repeat(1e6)}]`,
    /limit of 50000 data sets/,
  ],
  [
    "65 MiB of JSON",
    () => `{"00080016":${" ".repeat(65 << 20)}{}}`,
    /JSON is over the limit of 64 MiB/,
  ],
])("%s is an error that names the limit", async (_, make, message) => {
  const { report } = await cappedCheck(scratchFile("bad", make()));
  expect(report).toMatchObject({
    verdict: "error",
    error: { message: expect.stringMatching(message) },
  });
});

test("parsed JSON with too many items to judge is an error that names the limit", () => {
  const [report] = checkDicomJson({ "00700308": { vr: "SQ", Value: Array(1_100_000).fill({}) } });
  expect(report.error).toMatchObject({
    code: "limit",
    message: expect.stringContaining("1000000"),
  });
});

test("a full disk stops the service in plain words, and loses nothing", async () => {
  const orthanc = await startOrthanc();
  await orthanc.storeAll(Array.from({ length: 150 }, () => registration(SHEARED)));
  const dataDir = scratch();
  // A cap on file size fails a write as a full disk does, and needs no privilege.
  const args = [
    process.execPath,
    CLI,
    "watch",
    orthanc.url,
    "--data-dir",
    dataDir,
    "--listen",
    `127.0.0.1:${await freePort()}`,
  ];
  const cramped = launch("sh", ["-c", 'ulimit -f 2000; exec "$@"', "sh", ...args]);
  expect(await cramped.exited).toBe(2);
  expect(cramped.stderr).toMatch(
    /"verdict":"fail"[^]*\nmatrixwatch: Cannot write the ledger in .*the disk is full.*\n$/,
  );
  const watch = await startWatch(orthanc.url, [], { dataDir });
  await until(() => watch.settledAt(150));
  expect(await watch.metric("open_failures")).toBe(150);
});
