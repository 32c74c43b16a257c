// The ways in which DICOMweb archives differ, on the fake archive.
import { startFakeArchive } from "../../support/fake-archive";
import {
  SHEARED,
  SOUND,
  ct,
  ctSeries,
  deformable,
  grid,
  link,
  registration,
  seriesOf,
  studyOf,
  uidOf,
} from "../../support/objects";
import { until } from "../../support/processes";
import { jsonLines, matrixwatch, startWatch } from "../../support/service";

const QUICK = ["--poll-interval", "200ms", "--sweep-rate", "2000"];
const dated = (i) => ({ date: `20${10 + (i % 12)}0${1 + (i % 7)}15` });
const failures = async (url, ...args) => {
  const { stdout, stderr } = await matrixwatch(["scan", url, "--format", "ndjson", ...args]);
  return [
    jsonLines(stdout)
      .filter((report) => report.verdict === "fail")
      .map((report) => report.sopInstanceUid)
      .sort(),
    stderr,
  ];
};

test.each([
  ["204 for no match (dcm4chee, Azure)", { emptyIs204: true }],
  ["silently shortened pages (Orthanc's LimitFind*)", { pageRows: 4 }],
  [
    "newest first, with repeated rows (Azure)",
    { pageRows: 6, newestFirst: true, repeatsRows: true },
  ],
  ["no counts", { noCounts: true }],
  ["no top-level series search (AWS)", { noTopLevelSeries: true }],
  ["an offset cap that is a 400 (Google)", { pageRows: 7, offsetCap: { rows: 14, answer: "400" } }],
  [
    "an offset cap that looks like the end (AWS)",
    { pageRows: 7, offsetCap: { rows: 14, answer: "empty" } },
  ],
  ["an offset cap that starts again", { pageRows: 7, offsetCap: { rows: 14, answer: "restart" } }],
])("qido copes with %s", async (_, quirks) => {
  const slices = ctSeries(11);
  const registrations = Array.from({ length: 36 }, (_, i) =>
    registration(i % 3 ? SOUND : SHEARED, dated(i)),
  );
  const fake = await startFakeArchive(quirks, [...registrations, ...slices]);
  const watch = await startWatch(fake.url, QUICK);
  await until(async () => (await watch.metric("backfill_listed")) === 1 && watch.settledAt(47));
  fake.add(registration(SHEARED));
  fake.add(
    registration(SHEARED, {
      ...dated(1),
      study: studyOf(registrations[1]),
      series: seriesOf(registrations[1]),
    }),
  );
  fake.add(ct({ matrix: SHEARED, study: studyOf(slices[0]), series: seriesOf(slices[0]) }));
  await until(() => watch.settledAt(50));
  expect([
    await watch.metric("open_failures", { origin: "backfill" }),
    await watch.metric("open_failures", { origin: "live" }),
  ]).toEqual([12, 3]);
  expect(await watch.metric("listing_gaps_total")).toBe(0);
});

test.each([{}, { noTopLevelSeries: true }])(
  "a new registration is live while the first sweep is stuck: %j",
  async (quirks) => {
    const fake = await startFakeArchive(quirks, [registration(), ...ctSeries(2)]);
    const watch = await startWatch(fake.url, [
      "--poll-interval",
      "200ms",
      "--sweep-rate",
      "0.001",
      "--scope",
      "likely",
    ]);
    fake.add(registration(SHEARED));
    await until(async () => (await watch.metric("open_failures", { origin: "live" })) === 1);
    expect(await watch.metric("backfill_listed")).toBe(0);
  },
);

test("--from now takes only what comes after the first listing", async () => {
  const old = registration(SHEARED);
  const fake = await startFakeArchive({}, [old]);
  const watch = await startWatch(fake.url, [...QUICK, "--from", "now"]);
  fake.add(registration(SOUND, { study: studyOf(old), series: seriesOf(old) }));
  await until(async () => (await watch.metric("backfill_listed")) === 1 && watch.settledAt(1));
  expect(await watch.metric("open_failures")).toBe(0);
});

test("a page that takes too long is asked for in smaller pieces (long)", async () => {
  const broken = registration(SHEARED);
  const fake = await startFakeArchive({}, [broken]);
  fake.intercept = ({ path, query }) =>
    path.includes("/studies?") && Number(query.get("limit")) > 25;
  expect((await failures(fake.url, "--timeout", "2s"))[0]).toEqual([uidOf(broken)]);
});

test.each([
  ["always", 3],
  ["on request", 4],
] as const)("an instance is read as a single part: %s", async (singlePart, retrievals) => {
  const broken = [1, 2, 3].map(() => registration(SHEARED));
  const fake = await startFakeArchive({ singlePart }, broken);
  // A comparison would read each registration once more.
  const args = ["--concurrency", "1", "--context", "off"];
  expect((await failures(fake.url, ...args))[0]).toEqual(broken.map(uidOf).sort());
  expect(fake.seen.filter(({ path }) => /instances\/[\d.]+$/.test(path))).toHaveLength(retrievals);
});

test("what cannot be listed is said, and hides nothing else", async () => {
  const [hidden, shown] = [registration(SHEARED), registration(SHEARED)];
  const fake = await startFakeArchive({}, [hidden, shown]);
  fake.intercept = ({ path, send }) => path.includes(`${seriesOf(hidden)}/instances?`) && send(500);
  expect(await failures(fake.url)).toEqual([
    [uidOf(shown)],
    expect.stringMatching(/incomplete.*cannot be listed.*HTTP 500/),
  ]);
  const oneDay = await startFakeArchive({ pageRows: 2, offsetCap: { rows: 2, answer: "400" } }, [
    registration(),
    registration(),
    registration(),
  ]);
  expect(await matrixwatch(["scan", oneDay.url])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("20200105-20200105 past row 2"),
  });
});

test.each([
  ["drops long sequences (Google)", (json) => ({ ...json, "00640002": undefined })],
  [
    "gives sequences as bulk data",
    (json) => ({
      ...json,
      ...(json["300A07A0"] && {
        "300A07A0": { vr: "UN", BulkDataURI: "http://elsewhere.invalid/1" },
      }),
    }),
  ],
  [
    "repairs a decimal comma (Orthanc 1.12)",
    (json) => JSON.parse(JSON.stringify(json).replace("12,5", "12.5")),
  ],
])("metadata that %s hides no failure", async (_, metadata) => {
  const broken = [
    deformable([
      [0x00640005, "SQ", [grid()]],
      [0x00640010, "SQ", [link(SHEARED)]],
    ]),
    ct({ matrix: SOUND.with(3, "12,5") }),
  ];
  const fake = await startFakeArchive({ metadata }, [...broken, ct()]);
  expect((await failures(fake.url))[0]).toEqual(broken.map(uidOf).sort());
});

test.each(["v1", "v2"])(
  "Azure's change feed %s gives old, new, replaced and deleted instances",
  async (changeFeed) => {
    const [old, fresh] = [registration(SHEARED), registration(SHEARED)];
    const fake = await startFakeArchive({ changeFeed, emptyIs204: true }, [...ctSeries(130), old]);
    expect((await failures(fake.url))[0]).toEqual([uidOf(old)]);
    const watch = await startWatch(fake.url, QUICK);
    fake.add(fresh);
    await until(() => watch.settledAt(132));
    expect((await watch.call("/api/v1/status")).json.source).toBe("azure");
    expect([
      (await watch.result(uidOf(old))).origin,
      (await watch.result(uidOf(fresh))).origin,
    ]).toEqual(["backfill", "live"]);
    await watch.stop();
    fake.remove(old);
    ctSeries(120).forEach(fake.add);
    fake.add(
      registration(SOUND, { study: studyOf(fresh), series: seriesOf(fresh), sop: uidOf(fresh) }),
    );
    await watch.start();
    await until(() => watch.settledAt(253));
    expect(await watch.metric("open_failures")).toBe(0);
  },
);

test("Azure's feed is read without metadata when a page of it cannot be had", async () => {
  const broken = registration(SHEARED);
  const fake = await startFakeArchive({ changeFeed: "v2" }, [ct(), broken]);
  fake.intercept = ({ query, send }) => query.get("includeMetadata") === "true" && send(500);
  expect((await failures(fake.url))[0]).toEqual([uidOf(broken)]);
});

const sequence = (key, item) => ({ [key]: { vr: "SQ", Value: item ? [item] : [] } });
const failure = (reason, more = {}) =>
  sequence("00081198", { "00081197": { vr: "US", Value: [reason] }, ...more });

test.each([
  ["success with an empty Failed SOP Sequence (Orthanc)", 200, sequence("00081198"), true],
  ["success with warnings (Azure)", 202, sequence("00081199", {}), true],
  ["a duplicate (Azure)", 409, failure(45070), true],
  [
    "a duplicate (Google)",
    409,
    failure(272, {
      "00091097": { vr: "LT", Value: ["generic::already_exists: instance already exists"] },
    }),
    true,
  ],
  ["a refusal under status 200", 200, failure(42752), false],
  ["an invalid instance (Azure)", 409, failure(43264), false],
])("STOW-RS: %s", async (_, status, body, stored) => {
  const fake = await startFakeArchive({}, [registration(SHEARED)]);
  fake.intercept = ({ method, headers, send }) =>
    method === "POST" &&
    (headers.accept === "application/dicom+json" ? send(status, body) : send(status, "<xml/>"));
  const watch = await startWatch(fake.url, ["--write-back", "sr"]);
  await until(async () => (await watch.metric("write_backs_total", { kind: "sr" })) > 0);
  expect([
    await watch.metric("write_backs_failing"),
    await watch.metric("write_backs_pending"),
  ]).toEqual(stored ? [0, 0] : [1, 1]);
  expect(await watch.metric("open_failures")).toBe(1);
});
