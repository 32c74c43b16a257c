// A series is screened in one request, and nothing escapes when that request misleads or fails.
import { startFakeArchive } from "../../support/fake-archive";
import {
  SHEARED,
  ct,
  ctSeries,
  registration,
  seriesOf,
  studyOf,
  uidOf,
} from "../../support/objects";
import { startOrthanc, startRedis } from "../../support/peers";
import { deferred, launch, until } from "../../support/processes";
import { contentHeaders, startProxy } from "../../support/proxy";
import { CLI, jsonLines, matrixwatch, startWatch, startWorker } from "../../support/service";

const LARGE = { side: 300 };
const QUICK = ["--source", "qido", "--poll-interval", "100ms", "--sweep-rate", "2000"];
const sibling = ([slice], options) =>
  ct({ study: studyOf(slice), series: seriesOf(slice), ...options });

/** Forty slices, of which one has a bad matrix. */
function forty(options = {}) {
  const slices = ctSeries(39, options);
  const bad = sibling(slices, { ...options, matrix: SHEARED });
  return { slices: slices.toSpliced(17, 0, bad), bad };
}

const KINDS = {
  seriesBytes: /series\/[\d.]+$/,
  seriesMetadata: /series\/[\d.]+\/metadata$/,
  instanceBytes: /instances\/[\d.]+$/,
  instanceMetadata: /instances\/[\d.]+\/metadata$/,
};
/** The retrievals since the last call, in the order of KINDS. */
function retrievals({ seen }) {
  const paths = seen.splice(0).map(({ path }) => path);
  return Object.values(KINDS).map((kind) => paths.filter((path) => kind.test(path)).length);
}

async function scan(url, ...args) {
  const all = ["scan", url, "--source", "qido", "--format", "ndjson", ...args];
  const { stdout, stderr } = await matrixwatch(all);
  expect(stderr).not.toContain("incomplete");
  return jsonLines(stdout).map((report) => [report.sopInstanceUid, report.verdict]);
}

describe.each([false, true])("a real Orthanc (1.12: %s)", (labels) => {
  test("gives small slices as bytes and large ones as metadata, though its cache is stale (long)", async () => {
    const orthanc = await startOrthanc({
      labels,
      OverwriteInstances: true,
      StableAge: 3600,
      DicomWeb: { Enable: true },
    });
    const [small, large] = [forty(), ctSeries(40, LARGE)];
    await orthanc.storeAll([...small.slices, ...large]);
    const metadata = `/dicom-web/studies/${studyOf(large[0])}/series/${seriesOf(large[0])}/metadata`;
    await orthanc.call(metadata);
    await orthanc.store(sibling(large, { ...LARGE, sop: uidOf(large[17]), matrix: SHEARED }));
    expect((await orthanc.call(metadata)).text.includes("300A07A0")).toBe(!labels);

    const proxy = await startProxy(orthanc.url);
    const failures = [small.bad, large[17]].map((one) => [uidOf(one), "fail"]).sort();
    expect((await scan(proxy.url)).sort()).toEqual(failures);
    expect(retrievals(proxy)).toEqual([1, 1, 2, 1]);
    expect((await scan(proxy.url, "--screen", "bytes")).sort()).toEqual(failures);
    expect(retrievals(proxy)).toEqual([2, 0, 2, 0]);
  });

  test.each(["MainDicomTags", "Extrapolate"])("hides nothing in the mode %s", async (mode) => {
    const { slices, bad } = forty(LARGE);
    const everyTag = slices[0]
      .filter(([tag]) => tag !== 0x7fe00010 && tag !== 0x00080018)
      .map(([tag]) => tag.toString(16).padStart(8, "0"));
    const DicomWeb = {
      Enable: true,
      SeriesMetadata: mode,
      SeriesMetadataExtrapolatedTags: everyTag,
    };
    const orthanc = await startOrthanc({ labels, DicomWeb });
    await orthanc.storeAll(slices);
    const proxy = await startProxy(orthanc.url);
    expect(await scan(proxy.url)).toEqual([[uidOf(bad), "fail"]]);
    expect(retrievals(proxy)).toEqual([0, 1, 1, 41]);
  });
});

test.each([
  ["whole", (row) => row, 1],
  ["abridged", (row) => ({ ...row, "300A07A0": undefined, "00181020": undefined }), 41],
])("the JSON metadata of another archive is %s", async (_, show, instanceRequests) => {
  const { slices, bad } = forty(LARGE);
  const fake = await startFakeArchive({ emptyIs204: true }, slices);
  const proxy = await startProxy(fake.url, async ({ path, send }, upstream) =>
    KINDS.seriesMetadata.test(path) ? send(200, (await upstream()).json.map(show)) : false,
  );
  expect(await scan(proxy.url)).toEqual([[uidOf(bad), "fail"]]);
  expect(retrievals(proxy)).toEqual([0, 1, 2, instanceRequests]);
});

const half = ({ bytes }) => bytes.subarray(0, bytes.indexOf("\r\n--b 1", bytes.length >> 1));
test.each([
  ["fails", (_, send) => send(500), 40],
  ["is refused", (_, send) => send(406), 40],
  ["is cut", (reply, send) => send(200, half(reply), contentHeaders(reply)), 21],
  [
    "is short but well formed",
    (reply, send) =>
      send(200, Buffer.concat([half(reply), Buffer.from("\r\n--b 1--")]), contentHeaders(reply)),
    20,
  ],
])("when the reply for a series %s, one bad file costs one verdict", async (_, spoil, most) => {
  const { slices, bad } = forty();
  const proxy = await startProxy(
    (await startFakeArchive({}, slices)).url,
    async ({ path, send }, upstream) =>
      path.includes(uidOf(slices[30]))
        ? !path.includes("?") && send(500)
        : KINDS.seriesBytes.test(path) && spoil(await upstream(), send),
  );
  const args = ["scan", proxy.url, "--max-attempts", "1"];
  const { stdout, stderr } = await matrixwatch(args);
  expect(stdout + stderr).toMatch(/40 instances: 1 fail, .*38 without a matrix, 1 could not/);
  expect(stdout).toContain(uidOf(bad));
  const asked = proxy.seen.filter(({ path }) => KINDS.instanceMetadata.test(path));
  expect(new Set(asked.map(({ path }) => path)).size).toBeLessThanOrEqual(most);
});

test("a series that is short in every way is a gap", async () => {
  const fake = await startFakeArchive({ noBulkMetadata: true }, ctSeries(9));
  fake.intercept = ({ path, query, send }) =>
    path.includes("/instances?") && query.get("limit") !== "1" && send(500);
  expect(await matrixwatch(["scan", fake.url])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/incomplete.*series .* cannot be listed/),
  });
});

test("scan gives a compared registration while a series is still being screened", async () => {
  const bad = registration(SHEARED);
  const fake = await startFakeArchive({}, [...ctSeries(9, { patientId: "other" }), bad]);
  const { promise: released, resolve: release } = deferred();
  const proxy = await startProxy(fake.url, async ({ path }) => {
    if (KINDS.seriesBytes.test(path)) await released;
  });
  const scanning = launch(process.execPath, [CLI, "scan", proxy.url, "--format", "ndjson"]);
  await until(() => scanning.stdout.endsWith("\n"), 20_000);
  expect(scanning.alive).toBe(true);
  release();
  expect(await scanning.exited).toBe(1);
  expect(jsonLines(scanning.stdout)).toMatchObject([
    { sopInstanceUid: uidOf(bad), comparison: expect.anything() },
  ]);
  expect(scanning.stderr).not.toContain("incomplete");
});

test("a series is counted once through a kill, and only its new slices are fetched later", async () => {
  const { slices } = forty();
  const [fake, redis] = await Promise.all([startFakeArchive({}, slices), startRedis()]);
  const { promise: asked, resolve } = deferred();
  fake.intercept = ({ path }) => KINDS.seriesBytes.test(path) && (resolve(), true);
  const watch = await startWatch(fake.url, QUICK);
  await asked;
  expect(await watch.metric("backlog_instances", { lane: "screen" })).toBe(40);
  await watch.stop("SIGKILL");
  fake.intercept = undefined;

  const args = [...QUICK, "--redis", redis.url, "--concurrency", "0"];
  const again = await startWatch(fake.url, args, { dataDir: watch.dataDir });
  await startWorker(fake.url, redis.url);
  await until(async () => (await again.metric("backfill_listed")) === 1 && again.settledAt(40));
  expect(await again.metric("verdicts_total", { origin: "backfill" })).toBe(40);
  retrievals(fake);
  fake.add(sibling(slices, { matrix: SHEARED }));
  await until(() => again.settledAt(41));
  expect(retrievals(fake)).toEqual([0, 0, 1, 1]);
  expect(await again.metric("open_failures", { origin: "live" })).toBe(1);
});

test("a bad slice that joins a waiting series is live", async () => {
  const slices = ctSeries(10);
  const fake = await startFakeArchive({}, slices);
  fake.intercept = ({ path }) =>
    KINDS.seriesBytes.test(path) && fake.add(sibling(slices, { matrix: SHEARED }));
  const watch = await startWatch(fake.url, QUICK);
  await until(() => watch.settledAt(11));
  expect([
    await watch.metric("open_failures", { origin: "live" }),
    await watch.metric("verdicts_total", { origin: "backfill" }),
  ]).toEqual([1, 10]);
});

test("--from now fetches no old series, but a new one", async () => {
  const fake = await startFakeArchive({}, forty().slices);
  const watch = await startWatch(fake.url, [...QUICK, "--from", "now"]);
  await until(async () => (await watch.metric("backfill_listed")) === 1);
  forty().slices.forEach(fake.add);
  await until(() => watch.settledAt(40));
  expect(retrievals(fake)).toEqual([1, 0, 1, 0]);
  expect(await watch.metric("open_failures", { origin: "live" })).toBe(1);
});
