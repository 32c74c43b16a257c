// A listing is complete, or says that it is not: on capped Orthancs, and on fakes of other archives.
import { httpFor } from "../../../src/archive/connect";
import { DicomWeb } from "../../../src/archive/dicomweb/dicomweb";
import { QidoFeed } from "../../../src/archive/dicomweb/feed";
import { objectsOf } from "../../../src/support/json-array";
import { startFakeArchive } from "../../support/fake-archive";
import {
  SHEARED,
  ctSeries,
  registration,
  seriesOf,
  studyOf,
  uid,
  uidOf,
} from "../../support/objects";
import { startOrthanc } from "../../support/peers";
import { onCleanUp, until } from "../../support/processes";
import { startProxy, webOnly } from "../../support/proxy";
import { jsonLines, matrixwatch, startWatch } from "../../support/service";

const SETTINGS = { timeout: 5000, scope: "all", reconcileInterval: 3600_000, headers: {} };
const many = (length, options: (i) => object = () => ({})) =>
  Array.from({ length }, (_, i) => registration(SHEARED, options(i)));
const dated = (i) => ({ date: `${1950 + i}0615` });
const ownPatient = (i) => ({ patientId: `PLANTED-${1000 + i}` });
const timed = (time) => ({ extra: [[0x00080030, "TM", time]] });
const withoutDate = (object) => object.filter(([tag]) => tag !== 0x00080020 && tag !== 0x00080030);
const oneStudy = (length) => ((study) => many(length, () => ({ study })))(uid());
const complete = (objects) => ({ uids: objects.map(uidOf).sort(), gaps: [] });

function webAt(url) {
  const http = httpFor(url, SETTINGS as never);
  onCleanUp(() => http.close());
  return new DicomWeb(http, url.endsWith("/dicom-web") ? "/dicom-web" : "");
}

/** Lists as `scan` does, without judging. `onPause` stands for the wait for a lagging index. */
async function list(url, { onPause = () => {}, found = [] } = {}) {
  const [listings, gaps] = [{}, []];
  await new QidoFeed(webAt(url), {
    options: SETTINGS,
    state: () => undefined,
    listing: (key) => listings[key],
    commit(page) {
      found.push(...(page.found ?? []));
      Object.assign(listings, page.listings);
    },
    withRetries: (work) => work(),
    sleep: async () => onPause(),
    gap: (message) => gaps.push(message),
  } as never).listOnce();
  return { uids: [...new Set(found.map(({ ref }) => ref.sopUid))].sort(), gaps };
}

async function cappedOrthanc(limit, objects, labels = false) {
  const orthanc = await startOrthanc({
    labels,
    LimitFindResults: limit,
    LimitFindInstances: limit,
  });
  await orthanc.storeAll(objects);
  const proxy = await startProxy(orthanc.url, webOnly);
  return { orthanc, url: `${proxy.url}/dicom-web`, seen: proxy.seen, proxy };
}

describe("a real Orthanc", () => {
  test.each([
    ["dates", () => many(20, dated)],
    ["times", () => many(20, (i) => timed([`10${10 + i}`, `1010${10 + i}.5`][i % 2]))],
    ["patients at one date and time", () => many(20, ownPatient)],
    ["patients with empty dates", () => many(20, (i) => ({ ...ownPatient(i), date: "" }))],
    ["patients without dates", () => many(20, ownPatient).map(withoutDate)],
    [
      "dates, and one study without",
      () => [...many(20, (i) => ({ ...dated(i), ...ownPatient(i) })), withoutDate(registration())],
    ],
    ["instances of one series", () => ctSeries(20)],
    ["series of one study", () => oneStudy(20)],
    ["exactly as many studies as it lists", () => many(8)],
  ])("with a limit of 7 is listed whole: %s", async (_, make) => {
    const objects = make();
    const { url, seen } = await cappedOrthanc(7, objects);
    expect(await list(url)).toEqual(complete(objects));
    expect(seen.filter(({ path }) => /PLANTED|Quixote/i.test(path))).toEqual([]);
  });

  test("1.12 is listed whole, and without the metadata that it would cache", async () => {
    const objects = [...many(20), ...ctSeries(20), ...oneStudy(20)];
    const { url, seen } = await cappedOrthanc(7, objects, true);
    expect(await list(url)).toEqual(complete(objects));
    expect(seen.filter(({ path }) => path.endsWith("/metadata"))).toEqual([]);
  });

  test("studies that are out of reach are a gap for scan and for watch", async () => {
    const { url } = await cappedOrthanc(
      3,
      many(6).flatMap(() => ctSeries(2)),
    );
    const { status, stderr } = await matrixwatch(["scan", url]);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/incomplete.*LimitFindResults/)]);
    const watch = await startWatch(url, ["--sweep-rate", "2000"]);
    await until(async () => (await watch.metric("listing_gaps_total")) > 0);
    expect(stderr + watch.log()).not.toMatch(/PLANTED|Quixote|PatientID/);
  });

  test("a cap on studies alone is found through the instances", async () => {
    const orthanc = await startOrthanc({ LimitFindResults: 3 });
    const objects = many(5).flatMap(() => ctSeries(26));
    await orthanc.storeAll(objects);
    const { uids, gaps } = await list(`${(await startProxy(orthanc.url, webOnly)).url}/dicom-web`);
    expect([uids, gaps.length]).toEqual([complete(objects).uids, 1]);
  });

  test("a study of another modality is found past the cap, and shows that there is one", async () => {
    const [slice] = ctSeries(1);
    const { url, orthanc } = await cappedOrthanc(3, many(6));
    await orthanc.store(slice);
    const { uids, gaps } = await list(url);
    expect([uids.includes(uidOf(slice)), gaps]).toEqual([
      true,
      [expect.stringContaining("past row 4")],
    ]);
  });

  test("scan finds 60 studies that differ only in their UIDs, through Orthanc's own list (long)", async () => {
    const objects = [...many(60), ...ctSeries(50, { matrix: SHEARED })];
    const { orthanc } = await cappedOrthanc(37, objects);
    const { stdout, stderr } = await matrixwatch([
      "scan",
      orthanc.url,
      "--source",
      "qido",
      "--format",
      "ndjson",
    ]);
    expect(
      jsonLines(stdout)
        .map((report) => report.sopInstanceUid)
        .sort(),
    ).toEqual(complete(objects).uids);
    expect(stderr).not.toContain("incomplete");
  });

  test("the poll finds a new registration past the cap while the sweep is stuck", async () => {
    const { url, orthanc } = await cappedOrthanc(3, many(9, dated));
    const watch = await startWatch(url, ["--poll-interval", "100ms", "--sweep-rate", "0.001"]);
    await until(() => watch.settledAt(9));
    await orthanc.storeAll(many(5, (i) => dated(20 + i)));
    await until(() => watch.settledAt(14));
  });

  test.each([
    ["different dates", dated, 7],
    ["one date, time and patient", () => ({}), 10],
  ])("with no limit is confirmed in few requests: %s", async (_, options, requests) => {
    const objects = many(20, options);
    const { url, seen, proxy } = await cappedOrthanc(0, objects);
    expect(await list(url)).toEqual(complete(objects));
    // Two pages of studies, and for each study one of series and one of instances.
    expect(seen.length - 2 - 2 * 20).toBe(requests);
    [proxy.intercept, seen.length] = [undefined, 0];
    await list(url);
    expect(seen.slice(2 + 2 * 20).map(({ path }) => path)).toEqual(["/statistics"]);
  });
});

describe("a fake archive", () => {
  const silentCap = { offsetCap: { rows: 7, answer: "empty" } } as const;
  const numbered = () => ctSeries(20).map((slice, i) => [...slice, [0x00200013, "IS", `${i + 1}`]]);

  test.each([
    ["wildcards in UIDs", { ...silentCap, uidWildcards: true }, () => many(30)],
    ["no counts", { ...silentCap, noCounts: true }, () => [...ctSeries(20), ...oneStudy(20)]],
    ["instance numbers and no metadata", { ...silentCap, noBulkMetadata: true }, numbered],
    ["413", { mostMatches: 7 }, () => [...many(20, dated), ...ctSeries(20), ...oneStudy(20)]],
    [
      "413 and undated studies",
      { mostMatches: 7 },
      () => [
        ...many(20, (i) => ({ ...dated(i), ...ownPatient(i) })),
        ...many(3, (i) => ({ ...ownPatient(i), date: "" })),
      ],
    ],
  ])("is listed whole with %s", async (_, quirks, make) => {
    const objects = make();
    expect(await list((await startFakeArchive(quirks, objects)).url)).toEqual(complete(objects));
  });

  test.each([
    ["studies under 413", { mostMatches: 7 }, () => many(9), /Studies of 20200105.*HTTP 413/],
    ["413 to everything", { mostMatches: -1 }, () => many(1), /HTTP 413/],
    [
      "instances",
      { ...silentCap, noBulkMetadata: true },
      () => ctSeries(9),
      /9 instances in it, and lists 7/,
    ],
    [
      "series",
      { ...silentCap, noBulkMetadata: true },
      () => oneStudy(9),
      /9 instances in it, and lists 7/,
    ],
  ])("reports what is out of reach: %s", async (_, quirks, make, gap) => {
    const { gaps } = await list((await startFakeArchive(quirks, make())).url);
    expect(gaps[0]).toMatch(gap);
    expect(gaps.join()).not.toMatch(/PLANTED|TED/);
  });

  test.each([
    [2, 0, 1, 100],
    [12, 3, 1, 100],
    [30, 5, 12, 4],
    [330, 100, 210, 100],
  ])(
    "of %i studies, after the first %i, %i are rejected, in pages of %i",
    async (all, from, n, pageRows) => {
      const objects = many(all, (i) => dated(i % 3));
      const rejected = objects.slice(from, from + n);
      const fake = await startFakeArchive(
        { pageRows, rejectedStudies: rejected.map(studyOf) },
        objects,
      );
      expect(await list(fake.url)).toEqual(
        complete(objects.filter((one) => !rejected.includes(one))),
      );
    },
  );

  test("a study that arrives while the end is confirmed is no sign of a cap", async () => {
    const objects = many(5);
    const fake = await startFakeArchive({}, objects);
    fake.intercept = ({ query }) => {
      if (query.has("StudyDate") && objects.length === 5)
        fake.add(objects[objects.push(registration()) - 1]);
    };
    expect((await list(fake.url)).gaps).toEqual([]);
    expect(objects).toHaveLength(6);
  });

  test("an index that lags behind its count is listed again, and is no gap", async () => {
    const objects = [...ctSeries(3), ...ctSeries(4)];
    const fake = await startFakeArchive({}, objects);
    fake.intercept = ({ path, send }) => path.includes(`${seriesOf(objects[0])}/`) && send(200, []);
    const onPause = () => (fake.intercept = undefined);
    expect(await list(fake.url, { onPause })).toEqual(complete(objects));
  });

  test("404 for a series that stays listed is a gap, but not for one that is deleted", async () => {
    const [stays, goes] = many(2);
    const fake = await startFakeArchive({}, [stays, goes]);
    fake.intercept = ({ path, send }) => /series\/.*instances\?/.test(path) && send(404);
    const { gaps } = await list(fake.url, { onPause: () => fake.remove(goes) });
    expect(gaps).toEqual([expect.stringMatching(`${seriesOf(stays)}.*HTTP 404`)]);
  });

  test("a deleted instance that comes back is listed again, though the counts are as before", async () => {
    const broken = registration(SHEARED);
    const fake = await startFakeArchive({}, [broken]);
    const watch = await startWatch(fake.url, [
      "--poll-interval",
      "100ms",
      "--presence-interval",
      "100ms",
    ]);
    const openFailures = (n) => until(async () => (await watch.metric("open_failures")) === n);
    await openFailures(1);
    fake.remove(broken);
    await openFailures(0);
    fake.add(broken);
    await openFailures(1);
    expect(await watch.metric("listing_gaps_total")).toBe(0);
  });

  test("413 fails neither the ping nor the look-up of one instance", async () => {
    const held = registration();
    const web = webAt((await startFakeArchive({ mostMatches: -1 }, [held])).url);
    await web.ping();
    const uids = { studyUid: studyOf(held), seriesUid: seriesOf(held), sopUid: uidOf(held) };
    expect([await web.holds(uids), await web.holds({ ...uids, sopUid: "1.2" })]).toEqual([
      true,
      false,
    ]);
  });

  test("Azure is asked for the SOP class, which picks the lane", async () => {
    const fake = await startFakeArchive({ sopClassOnRequest: true }, [
      registration(SHEARED, { extra: [[0x00080060, "CS", "OT"]] }),
    ]);
    const found = [];
    await list(fake.url, { found });
    expect(found.map(({ likely }) => likely)).toEqual([true]);
  });
});

test("a streamed JSON array is split wherever its chunks end, and never taken in part", async () => {
  const objects = [{ a: '}"{\\', b: [{}, { c: "]" }] }, {}];
  const split = async (text) => {
    const bytes = (async function* () {
      for (const byte of Buffer.from(text)) yield Buffer.of(byte);
    })();
    const parsed = [];
    for await (const object of objectsOf(bytes, 100)) parsed.push(JSON.parse(object.toString()));
    return parsed;
  };
  expect(await split(JSON.stringify(objects))).toEqual(objects);
  await expect(split(JSON.stringify(objects).slice(0, -1))).rejects.toThrow("cut short");
  await expect(split(JSON.stringify([{ a: "x".repeat(100) }]))).rejects.toThrow("too large");
});
