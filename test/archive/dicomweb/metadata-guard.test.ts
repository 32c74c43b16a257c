// The JSON metadata of a series makes a full Orthanc 1.12 delete patients, so it is never asked for.
import { httpFor } from "../../../src/archive/connect";
import { DicomWeb } from "../../../src/archive/dicomweb/dicomweb";
import { startFakeArchive } from "../../support/fake-archive";
import { request } from "../../support/http";
import { SHEARED, ct, ctSeries, seriesOf, studyOf, uidOf } from "../../support/objects";
import { startOrthanc } from "../../support/peers";
import { onCleanUp } from "../../support/processes";
import { startProxy } from "../../support/proxy";
import { jsonLines, matrixwatch } from "../../support/service";

const CAP_BYTES = 2 * 1024 * 1024;
const isOfAll = ({ path }) => /\/(studies|series)\/[^/]+\/metadata$/.test(path);

async function listAll(url, object, choice?) {
  const http = httpFor(url, { timeout: 5000, headers: {} } as never);
  onCleanUp(() => http.close());
  const web = new DicomWeb(http, url.endsWith("/dicom-web") ? "/dicom-web" : "");
  const rows = await web.attributesOfAll({ studyUid: studyOf(object) }, [0x00080018], choice);
  return rows.map((row) => row["00080018"]["Value"][0]).sort();
}

test("a full Orthanc 1.12 loses nothing, with or without /system in reach", async () => {
  const orthanc = await startOrthanc({
    labels: true,
    MaximumStorageSize: 2,
    DicomWeb: { Enable: true },
    StableAge: 3600,
  });
  const statistics = async () => (await orthanc.call("/statistics")).json;
  const room = async () => CAP_BYTES - Number((await statistics()).TotalDiskSize);
  const filler = (bytes) =>
    ct({ patientId: "b", extra: [[0x7fe00010, "OW", Buffer.alloc(bytes - (bytes % 2))]] });
  const slices = ctSeries(7, { side: 300 });
  const [study, series] = [studyOf(slices[0]), seriesOf(slices[0])];
  slices.push(ct({ study, series, side: 300, matrix: SHEARED }));
  await orthanc.storeAll(slices);
  const before = await room();
  const trial = await orthanc.store(filler(before - 5000));
  const left = await room();
  await orthanc.remove(trial);
  await orthanc.store(filler(before - 5000 + left - 100));
  const full = await statistics();

  const direct = await startProxy(orthanc.url);
  const gateway = await startProxy(`${orthanc.url}/dicom-web`, async ({ path, send }, upstream) => {
    if (!path.startsWith("/pacs/rs/")) return send(404);
    const { status, bytes, headers } = await upstream(path.slice("/pacs/rs".length));
    return send(status, bytes, { "content-type": headers["content-type"] });
  });
  const urls = [`${direct.url}/dicom-web`, `${gateway.url}/pacs/rs`];
  const listAndScan = async (url, choice) => {
    expect(await listAll(url, slices[0], choice)).toEqual(slices.map(uidOf).sort());
    const args = ["--source", "qido", "--format", "ndjson", "--series-metadata", choice];
    const { stdout } = await matrixwatch(["scan", url, ...args]);
    expect(jsonLines(stdout).map((report) => report.sopInstanceUid)).toEqual([uidOf(slices[7])]);
  };
  await Promise.all(urls.map((url) => listAndScan(url, "auto")));
  expect([...direct.seen, ...gateway.seen].filter(isOfAll)).toEqual([]);
  await Promise.all(urls.map((url) => listAndScan(url, "allow")));
  expect([direct.seen.some(isOfAll), gateway.seen.some(isOfAll)]).toEqual([true, true]);
  expect(await statistics()).toEqual(full);

  // The request that we avoid does delete, which also proves that this Orthanc is full.
  await request(`${orthanc.url}/dicom-web/studies/${study}/series/${series}/metadata`);
  expect((await statistics()).CountPatients).toBeLessThan(full.CountPatients);
});

test.each([
  [{ emptyIs204: true }, "auto", 1],
  [{ emptyIs204: true }, "forbid", 0],
  [{}, "auto", 0],
  [{}, "allow", 1],
])("another archive with %j and the choice %s is asked %i times", async (quirks, choice, times) => {
  const slices = ctSeries(3);
  const fake = await startFakeArchive(quirks, slices);
  expect(await listAll(fake.url, slices[0], choice)).toEqual(slices.map(uidOf).sort());
  expect(fake.seen.filter(isOfAll)).toHaveLength(times);
});
