// The service on a real Orthanc's DICOMweb, with Structured Reports.
import { readdirSync } from "node:fs";
import { RIGID_CARRIERS, structureSet } from "../support/carriers";
import { CHARACTER_SETS } from "../support/character-sets";
import {
  IMPRECISE,
  MIRRORED,
  PATIENT,
  SHEARED,
  SOUND,
  ct,
  ctSeries,
  link,
  registration,
  registrationItem,
  registrationOf,
  seriesOf,
  studyOf,
  transposed,
  uidOf,
} from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { freePort, run, scratch, scratchFile, until } from "../support/processes";
import { startProxy, webOnly } from "../support/proxy";
import { jsonLines, matrixwatch, startWatch } from "../support/service";

const QIDO = [
  "--source",
  "qido",
  "--poll-interval",
  "300ms",
  "--sweep-rate",
  "200",
  "--presence-interval",
  "300ms",
];
const verdicts = async (watch) =>
  Object.fromEntries(
    (await watch.call("/api/v1/results")).json.results.map((r) => [
      r.sopInstanceUid,
      [r.verdict, r.findings],
    ]),
  );

async function inspectReport(orthanc, id) {
  const path = scratchFile("sr.dcm", (await orthanc.call(`/instances/${id}/file`)).bytes);
  const [verified, dumped] = await Promise.all([
    run("dciodvfy", [path]),
    run("dsrdump", ["+Pl", "+Pc", "+Pu", path]),
  ]);
  expect(verified.stderr).toContain("ComprehensiveSR");
  expect(verified.stderr.split("\n").filter((line) => line.startsWith("Error"))).toEqual([]);
  expect([dumped.status, dumped.stderr.split("\n").filter((line) => /^[EF]:/.test(line))]).toEqual([
    0,
    [],
  ]);
  return { path, text: dumped.stdout };
}

test.each([false, true])(
  "qido agrees with the change feed, and stores one valid SR a failure (Orthanc 1.12: %s)",
  async (labels) => {
    const orthanc = await startOrthanc({ labels });
    const broken = [
      ...Object.values(RIGID_CARRIERS).map((make) => make(SHEARED)),
      registration(SOUND.with(3, "12,5")),
      registration(SOUND.with(0, "1e300")),
      structureSet(transposed(SOUND)),
      registrationOf([registrationItem("2.25.100", link(MIRRORED), link(SOUND, "rigid"))]),
    ];
    const all = [
      ...broken,
      registration(),
      registration(IMPRECISE),
      ct({ matrix: SOUND }),
      ...ctSeries(5),
    ];
    for (const object of all) await orthanc.store(object, { syntax: "implicit" });
    const feed = await startWatch(orthanc.url, ["--write-back", "none"]);
    const web = await startProxy(orthanc.url, webOnly);
    const watch = await startWatch(`${web.url}/dicom-web`, [...QIDO, "--write-back", "sr"]);
    await until(() => watch.settledAt(all.length));
    await until(() => feed.settledAt(all.length));
    expect(await verdicts(watch)).toEqual(await verdicts(feed));
    expect(await watch.metric("open_failures", { origin: "backfill" })).toBe(broken.length);

    const reports = await orthanc.structuredReports();
    expect(reports).toHaveLength(broken.length);
    const texts = [];
    for (const id of reports) texts.push((await inspectReport(orthanc, id)).text);
    for (const object of broken)
      expect(texts.filter((text) => text.includes(uidOf(object)))).toHaveLength(1);
    const first = texts.find((text) => text.includes(uidOf(broken[0])));
    expect(first).toMatch(/CODE:\(rule,99MATRIXWATCH,"Rule"\)=\(not-orthonormal,/);
    expect(first).toMatch(
      /NUM:\(measured,99MATRIXWATCH,"Measured value"\)="(0\.0(8|79)|8\.0|7\.99)/,
    );
    expect((await orthanc.call("/statistics")).json).toMatchObject({
      CountPatients: 1,
      CountStudies: all.length - 4,
    });

    // A second run from an empty ledger adds nothing, and does not count our own reports.
    await watch.stop();
    const again = await startWatch(`${web.url}/dicom-web`, [
      ...QIDO.slice(2),
      "--write-back",
      "sr",
    ]);
    await until(
      async () => (await again.metric("backfill_listed")) === 1 && again.settledAt(all.length),
    );
    expect((await again.call("/api/v1/status")).json.source).toBe("qido");
    expect((await orthanc.structuredReports()).sort()).toEqual(reports.sort());
  },
);

test("a report carries the patient's name in any character set, and --sr-from widens who gets one", async () => {
  const orthanc = await startOrthanc();
  const objects = CHARACTER_SETS.map(([set, bytes], i) =>
    registration(IMPRECISE, {
      patientId: `P${i}`,
      extra: [
        [0x00080005, "CS", set],
        [0x00100010, "PN", bytes],
      ],
    }),
  );
  await orthanc.storeAll([...objects, registration()]);
  const watch = await startWatch(orthanc.url, ["--write-back", "tags,sr", "--sr-from", "warn"]);
  await until(() => watch.settledAt(objects.length + 1));
  const paths = [];
  for (const id of await orthanc.structuredReports())
    paths.push((await inspectReport(orthanc, id)).path);
  const script =
    "import sys,json,pydicom;print(json.dumps([[d.PatientID,str(d.PatientName),d.PatientBirthDate,d.AccessionNumber,d.StudyInstanceUID] for d in map(pydicom.dcmread,sys.argv[1:])]))";
  const read = JSON.parse((await run("/usr/bin/python3", ["-c", script, ...paths])).stdout);
  expect(read.sort()).toEqual(
    CHARACTER_SETS.map(([, , text], i) => [
      `P${i}`,
      text,
      PATIENT.birthDate,
      PATIENT.accession,
      studyOf(objects[i]),
    ]).sort(),
  );
});

test("values that are too long or ill-formed are copied whole into a report, and not logged", async () => {
  const orthanc = await startOrthanc();
  const extra = [
    [0x00080050, "SH", "PLANTED-".repeat(4)],
    [0x00100030, "DA", "1947.03.11"],
    [0x00080030, "TM", ""],
  ];
  await orthanc.store(registration(SHEARED, { patientId: "PLANTED-".repeat(10), extra }));
  const watch = await startWatch(orthanc.url, ["--write-back", "sr"]);
  await until(() => watch.settledAt(1));
  const tags = (
    await orthanc.call(`/instances/${(await orthanc.structuredReports())[0]}/tags?simplify`)
  ).json;
  expect(tags).toMatchObject({
    PatientID: "PLANTED-".repeat(10),
    AccessionNumber: "PLANTED-".repeat(4),
    PatientBirthDate: "1947.03.11",
    StudyTime: "",
  });
  expect(watch.log() + watch.process.stdout).not.toMatch(/PLANTED|1947\.03/);
});

test("qido finds an old study imported today and a slice added to an old series, and lists nothing unchanged", async () => {
  const orthanc = await startOrthanc();
  const slices = ctSeries(3);
  await orthanc.storeAll([...slices, registration()]);
  const web = await startProxy(orthanc.url, webOnly);
  const watch = await startWatch(`${web.url}/dicom-web`, QIDO);
  await until(async () => (await watch.metric("backfill_listed")) === 1 && watch.settledAt(4));
  await until(async () => (await watch.metric("comparisons_pending")) === 0);

  web.seen.length = 0;
  await until(
    () =>
      web.seen.filter(({ path }) => /studies\?includefield=\w+&limit=100$/.test(path)).length >= 2,
  );
  expect(web.seen.filter(({ path }) => /\/instances|SOPClassUID/.test(path))).toEqual([]);

  const added = ct({ study: studyOf(slices[0]), series: seriesOf(slices[0]), matrix: SHEARED });
  await orthanc.storeAll([added, ct({ date: "19991231", matrix: SHEARED })]);
  const id = await orthanc.store(registration(SHEARED));
  await until(() => watch.settledAt(7));
  expect(await watch.metric("open_failures", { origin: "live" })).toBe(3);
  await orthanc.remove(id);
  await until(async () => (await watch.metric("open_failures")) === 2);
});

describe("scan and doctor", () => {
  let orthanc;
  const recent = registration(SHEARED, {
    date: "20240601",
    manufacturer: "Maker",
    model: "M",
    version: "2",
  });
  const old = registration(IMPRECISE);
  beforeAll(async () => {
    orthanc = await startOrthanc();
    await orthanc.storeAll([recent, old, ct({ matrix: SOUND }), ...ctSeries(4)]);
  });
  const lastChange = async () => (await orthanc.call("/changes?last")).json.Last;

  test.each(["orthanc", "qido"])(
    "scan --source %s audits, selects, and leaves nothing behind",
    async (source) => {
      const [cwd, before] = [scratch(), await lastChange()];
      const scan = (...args) =>
        matrixwatch(["scan", orthanc.url, "--source", source, ...args], {
          cwd,
          env: { TMPDIR: cwd },
        });
      const found = async (...args) =>
        jsonLines((await scan("--format", "ndjson", ...args)).stdout)
          .map((report) => report.verdict)
          .sort();
      const { status, stdout } = await scan();
      expect(status).toBe(1);
      expect(stdout).toMatch(
        / 1 +not-orthonormal\n[^]* 1 +0 +0 +0 +Maker M 2\n[^]*7 instances: 1 fail, 1 warn, 1 pass, 4 without a matrix/,
      );
      expect(await found()).toEqual(["fail", "pass", "warn"]);
      expect(await found("--scope", "likely")).toEqual(["fail", "warn"]);
      expect(await found("--since", "2024-06-01")).toEqual(["fail"]);
      expect((await scan("--study", studyOf(old))).status).toBe(0);
      expect((await scan("--study", studyOf(old), "--fail-on", "warn")).status).toBe(1);
      expect(await scan("--study", "1.2.3")).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("has no study 1.2.3"),
      });
      expect([readdirSync(cwd), await lastChange()]).toEqual([[], before]);
    },
  );

  test("scan ends when the archive is away, at the start or midway", async () => {
    const away = await matrixwatch(["scan", `http://127.0.0.1:${await freePort()}`]);
    expect(away).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining("connection refused"),
    });
    const proxy = await startProxy(
      orthanc.url,
      ({ path, send }) => path.endsWith("/file") && send(502),
    );
    expect(await matrixwatch(["scan", proxy.url, "--timeout", "500ms"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("HTTP 502"),
    });
  });

  test("doctor says what would be used, and writes nothing", async () => {
    const [redis, before] = [await startRedis(), await lastChange()];
    const { status, stdout } = await matrixwatch([
      "doctor",
      `${orthanc.url}/dicom-web`,
      "--redis",
      redis.url,
      // If the default port is taken, a note comes first.
      "--listen",
      "127.0.0.1:0",
    ]);
    expect(stdout).toMatch(
      /^ok +connection.*\nok +credentials.*\nok +source +orthanc.*\nok +search.*\nok +retrieval.*\nok +write-back +tags.*\nok +queue +Redis \d/,
    );
    expect([status, await lastChange(), await redis.client.dbsize()]).toEqual([0, before, 0]);
  });

  test.each([
    [({ send }) => send(401), /problem credentials .*--username/],
    [({ send }) => send(404), /problem source .*DICOMweb root/],
    [
      ({ send }) => send(200, "<form>", { "content-type": "text/html" }),
      /problem source .*login page/,
    ],
    [({ path, send }) => path.endsWith("/file") && send(403), /problem retrieval .*rights/],
  ])("doctor says what to mend %#", async (intercept, advice) => {
    const proxy = await startProxy(orthanc.url, intercept);
    const { status, stdout } = await matrixwatch([
      "doctor",
      proxy.url,
      "--redis",
      `redis://127.0.0.1:${await freePort()}`,
    ]);
    expect([status, stdout]).toEqual([1, expect.stringMatching(advice)]);
    expect(stdout).toMatch(/problem queue .*connection refused/);
  });
});
