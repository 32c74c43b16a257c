// The service compares registrations with images and with each other, as objects come and go.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { invert } from "../../src/geometry/matrix4";
import { PATIENT, SHEARED, registration, rigid, uid, uidOf } from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { until } from "../support/processes";
import { startProxy, webOnly } from "../support/proxy";
import { releasedDataDir } from "../support/released-ledger";
import { register, scan, shifted, trueMatrix } from "../support/scene";
import { jsonLines, matrixwatch, startWatch } from "../support/service";
import { QUICK_COMPARISONS, compared, rulesOf, shows } from "../support/watched-comparisons";

const QUICK = [...QUICK_COMPARISONS, "--sweep-rate", "500"];
const QIDO = ["--source", "qido"];
const FAR = shifted(900);

/** Two scans of a new patient. */
function pair(options = {}) {
  const patientId = `${PATIENT.id}-${uid().slice(-6)}`;
  return [
    scan({ patientId, pose: rigid([5, 0, 10], [40, -20, 30]), ...options }),
    scan({ patientId }),
  ];
}

const removeSeries = async (orthanc, { series }) => {
  const [{ Path }] = (await orthanc.call("/tools/lookup", { body: series })).json;
  await orthanc.call(Path, { method: "DELETE" });
};

describe.each([
  ["orthanc", []],
  ["qido", QIDO],
  ["orthanc under --scope likely (long)", ["--scope", "likely"]],
  ["qido under --scope likely (long)", [...QIDO, "--scope", "likely"]],
])("on %s", (_, args) => {
  let orthanc, watch;
  beforeAll(async () => {
    orthanc = await startOrthanc();
    watch = await startWatch(orthanc.url, [...QUICK, ...args]);
    await until(async () => (await watch.metric("backfill_listed")) === 1);
  });

  test.concurrent(
    "images that come after their registration raise a finding, and deleting them ends it",
    async () => {
      const [moving, fixed] = pair();
      const wrong = register(moving, fixed, [FAR]);
      await orthanc.storeAll([...fixed.images, wrong]);
      await shows(watch, wrong, [], { verdict: "pass" });
      await orthanc.storeAll(moving.images);
      await shows(watch, wrong, ["no-overlap"], { verdict: "warn", origin: "live", open: true });
      await removeSeries(orthanc, moving);
      await shows(watch, wrong, [], { verdict: "pass" });
    },
  );

  test.concurrent("a second registration marks both, until one is deleted", async () => {
    const [moving, fixed] = pair();
    const [right, inverse] = [
      register(moving, fixed),
      register(moving, fixed, [invert(trueMatrix(moving, fixed))], { study: uid() }),
    ];
    await orthanc.store(right);
    await shows(watch, right, []);
    const id = await orthanc.store(inverse);
    for (const one of [right, inverse]) await shows(watch, one, ["inverse-conflict"]);
    await orthanc.remove(id);
    await shows(watch, right, []);
  });

  test.concurrent("listed images are found under another patient", async () => {
    const [moving, fixed] = pair({ patientId: "SOMEONE-PLANTED" });
    const mixed = register(moving, fixed);
    await orthanc.storeAll([...fixed.images, ...moving.images, mixed]);
    await shows(watch, mixed, ["other-patient"]);
  });
});

test("on BullMQ, tags carry a finding, a new check keeps its acknowledgement, and no patient ID is kept", async () => {
  const [orthanc, redis] = await Promise.all([startOrthanc(), startRedis()]);
  const monitor = await redis.client.monitor();
  let traffic = "";
  monitor.on("monitor", (_, words) => (traffic += words.join(" ")));
  const watch = await startWatch(orthanc.url, [
    ...QUICK,
    "--redis",
    redis.url,
    "--log-level",
    "debug",
  ]);
  const [moving, fixed] = pair({ patientId: "SOMEONE-PLANTED" });
  const mixed = register(moving, fixed);
  await orthanc.storeAll(fixed.images);
  const id = await orthanc.store(mixed);
  await shows(watch, mixed, []);
  await orthanc.storeAll(moving.images);
  await until(async () => (await orthanc.tagOf(id)) === "warn");
  expect([
    await watch.metric("open_warnings", { origin: "live" }),
    await watch.metric("open_live_suspects"),
  ]).toEqual([1, 1]);

  await watch.call(`/api/v1/results/${uidOf(mixed)}/acknowledge`, { body: { note: "Known" } });
  const { checkedAt } = await watch.result(uidOf(mixed));
  await watch.call(`/api/v1/results/${uidOf(mixed)}/recheck`, { body: {} });
  await until(async () => (await watch.result(uidOf(mixed))).checkedAt > checkedAt);
  await compared(watch);
  const { history, open } = await watch.result(uidOf(mixed));
  expect([open, history.map(({ verdict, event }) => verdict ?? event)]).toEqual([
    false,
    ["pass", "warn", "acknowledged"],
  ]);

  await watch.stop();
  monitor.disconnect();
  const stored = readdirSync(watch.dataDir).map((name) =>
    readFileSync(join(watch.dataDir, name), "latin1"),
  );
  expect(traffic).toContain("other-patient");
  for (const secret of ["planted", ...(await orthanc.call("/patients")).json])
    expect([traffic, watch.log(), ...stored].join().toLowerCase()).not.toContain(secret);
});

test("a series that is still arriving raises no alarm, and causes one comparison", async () => {
  const orthanc = await startOrthanc();
  const proxy = await startProxy(orthanc.url);
  const watch = await startWatch(proxy.url, ["--poll-interval", "50ms", "--context-delay", "3s"]);
  const [moving, fixed] = pair({ slices: 30, sizeMm: 900 });
  const right = register(moving, fixed, undefined, { study: moving.study });
  await orthanc.storeAll([...fixed.images, right]);
  for (const [i, slice] of moving.images.entries()) {
    await orthanc.store(slice);
    if (i % 5 === 0)
      await until(async () => (await watch.metric("instances_total")) === fixed.slices + 2 + i);
  }
  await shows(watch, right, []);
  await compared(watch);
  const { history, comparison } = await watch.result(uidOf(right));
  expect([history.length, comparison.rules]).toEqual([1, expect.arrayContaining(["no-overlap"])]);
  // The fixed study may become quiet first, and have its own turn.
  expect(proxy.seen.filter(({ path }) => path.endsWith("/patient")).length).toBeLessThanOrEqual(2);
});

test("two studies of a patient that fall quiet in turn do not keep each other waiting", async () => {
  const orthanc = await startOrthanc();
  const watch = await startWatch(orthanc.url, ["--poll-interval", "50ms", "--context-delay", "2s"]);
  const [moving, fixed] = pair();
  const far = register(moving, fixed, [FAR]);
  await orthanc.storeAll([...fixed.images, far]);
  await sleep(1000);
  await orthanc.storeAll(moving.images);
  await shows(watch, far, ["no-overlap"]);
  await compared(watch);
});

test("a comparison that was given up is made once the archive hands over the images", async () => {
  const orthanc = await startOrthanc();
  const [moving, fixed] = pair();
  const far = register(moving, fixed, [FAR]);
  await orthanc.storeAll([...moving.images, ...fixed.images, far]);
  let isBroken = true;
  const proxy = await startProxy(
    orthanc.url,
    ({ path, send }) => isBroken && path.includes(`${fixed.series}/instances/`) && send(500),
  );
  const watch = await startWatch(proxy.url, [
    ...QUICK,
    ...QIDO,
    "--scope",
    "likely",
    "--max-attempts",
    "1",
  ]);
  await shows(watch, far, [], {
    comparison: { missing: [expect.stringMatching(/could not be read/)] },
  });
  isBroken = false;
  await shows(watch, far, ["no-overlap"]);
});

describe("scan", () => {
  let orthanc;
  const [moving, fixed] = pair({ slices: 12 });
  const far = register(moving, fixed, [FAR]);
  const others = Array.from({ length: 40 }, () =>
    register(scan({ patientId: fixed.patientId, slices: 0 }), fixed, undefined, { study: uid() }),
  );
  beforeAll(async () => {
    orthanc = await startOrthanc();
    await orthanc.storeAll([...moving.images, ...fixed.images, far, ...others]);
  });
  const scanned = async (url, ...args) =>
    jsonLines((await matrixwatch(["scan", url, "--format", "ndjson", ...args])).stdout);

  test.each(["orthanc", "qido"])(
    "--source %s compares, and reads each object a bounded number of times",
    async (source) => {
      const proxy = await startProxy(orthanc.url);
      const reports = await scanned(proxy.url, "--source", source, "--scope", "likely");
      expect(reports.filter(({ comparison }) => comparison.rules.length > 0)).toHaveLength(41);
      expect(
        reports
          .filter(({ verdict }) => verdict !== "pass")
          .map((one) => [one.sopInstanceUid, rulesOf(one)]),
      ).toEqual([[uidOf(far), ["no-overlap"]]]);
      const reads = proxy.seen.filter(({ path }) => /\/file$|\/instances\/[\d.]+$/.test(path));
      // Each registration is read to judge it and to compare it, and each series gives four headers.
      expect(reads.length).toBeLessThanOrEqual(2 * 41 + 2 * 4);
    },
  );

  test("--context off leaves it all out", async () => {
    const reports = await scanned(orthanc.url, "--context", "off");
    expect(reports.map(({ verdict, comparison }) => [verdict, comparison])).toEqual(
      Array(41).fill(["pass", undefined]),
    );
  });

  test.each([
    [
      "refuses a search by patient",
      ({ query, send }) => query.has("PatientID") && send(403),
      /refuses a search by patient/,
    ],
    [
      "cannot hand over the images",
      ({ path, send }) => path.includes(`${fixed.series}/instances/`) && send(500),
      /could not be read/,
    ],
  ])(
    "an archive that %s gives the verdict on the matrix, and says what was not compared",
    async (_, intercept, reason) => {
      const proxy = await startProxy(
        orthanc.url,
        (exchange) => webOnly(exchange) || intercept(exchange),
      );
      const [report] = await scanned(
        `${proxy.url}/dicom-web`,
        "--scope",
        "likely",
        "--study",
        fixed.study,
        "--max-attempts",
        "1",
      );
      expect([report.verdict, report.comparison.missing.join()]).toEqual([
        "pass",
        expect.stringMatching(reason),
      ]);
      expect(report.comparison.rules).not.toContain("no-overlap");
    },
  );
});

test("new rules judge stored results again, keep acknowledgements, and do not page", async () => {
  const orthanc = await startOrthanc();
  const [moving, fixed] = pair();
  const [far, known, hidden] = [
    register(moving, fixed, [FAR]),
    registration(SHEARED),
    registration(SHEARED, { model: "Excused" }),
  ];
  const excused = JSON.stringify([{ model: "Excused", rules: { "not-orthonormal": "off" } }]);
  const before = await startWatch(orthanc.url, [
    ...QUICK,
    "--context",
    "off",
    "--overrides",
    excused,
  ]);
  await orthanc.storeAll([...moving.images, ...fixed.images, far, known, hidden]);
  await until(() => before.settledAt(11));
  await before.call(`/api/v1/results/${uidOf(known)}/acknowledge`, { body: { note: "Known" } });
  await before.stop();

  const watch = await startWatch(orthanc.url, QUICK, { dataDir: before.dataDir });
  await shows(watch, far, ["no-overlap"], { origin: "backfill", open: true });
  await shows(watch, hidden, ["not-orthonormal"], { origin: "backfill", open: true });
  await shows(watch, known, ["not-orthonormal"], {
    origin: "live",
    acknowledgement: { note: "Known" },
  });
  await until(async () => (await watch.call("/api/v1/status")).json.rejudging === undefined);
  expect([
    await watch.metric("open_failures", { origin: "live" }),
    await watch.metric("open_live_suspects"),
  ]).toEqual([0, 0]);
});

test("the results of a released ledger are judged again, and the page shows how far that is", async () => {
  const orthanc = await startOrthanc();
  const proxy = await startProxy(orthanc.url, ({ path }) => path.endsWith("/file"));
  const watch = await startWatch(proxy.url, ["--archive-moved"], { dataDir: releasedDataDir() });
  expect((await watch.call("/api/v1/status")).json.rejudging).toEqual({ done: 0, total: 4 });
  expect((await watch.call("/")).text).toMatch(/0 of 4/);
});

test("on qido a long series is listed only for a warning, or for a list that is not its own", async () => {
  const orthanc = await startOrthanc();
  const proxy = await startProxy(orthanc.url);
  const patients = ["right", "far", "partial"].map((patientId) => {
    const [moving, own] = [scan({ patientId, slices: 50 }), scan({ patientId })];
    const listed = { ...moving, images: moving.images.slice(patientId === "partial" ? 9 : 0) };
    return { moving, own, object: register(listed, own, [patientId === "far" ? FAR : shifted(5)]) };
  });
  await orthanc.storeAll(
    patients.flatMap(({ moving, own, object }) => [...moving.images, ...own.images, object]),
  );
  const args = ["scan", proxy.url, ...QIDO, "--scope", "likely", "--format", "ndjson"];
  const reports = jsonLines((await matrixwatch(args)).stdout);
  const outcomes = patients.map(({ moving, object }) => {
    const report = reports.find(({ sopInstanceUid }) => sopInstanceUid === uidOf(object));
    const { rules, missing, series } = report.comparison;
    expect([rules.includes("no-overlap"), missing, series.map(({ slices }) => slices)]).toEqual([
      true,
      [],
      [4, 50],
    ]);
    const isListing = ({ path }) =>
      path.includes(`${moving.series}/instances?`) && !/limit=[12](&|$)/.test(path);
    return [rulesOf(report), proxy.seen.some(isListing)];
  });
  expect(outcomes).toEqual([
    [[], false],
    [["no-overlap"], true],
    [[], true],
  ]);
});
