// No read of ours may make a full Orthanc store something, since it deletes patients for the room.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import Sqlite from "libsql";
import { request } from "../../support/http";
import { SHEARED, ct, registration, seriesOf, studyOf } from "../../support/objects";
import { startOrthanc } from "../../support/peers";
import { until } from "../../support/processes";
import { matrixwatch, startWatch } from "../../support/service";

const CAP_BYTES = 1024 * 1024;
/** Less than any attachment that Orthanc makes by itself. */
const ROOM_BYTES = 200;
const PIXEL_DATA_OFFSET_METADATA = 14;
const HEADER_ATTACHMENT = 3;
const BYTES = { accept: 'multipart/related; type="application/dicom"; transfer-syntax=*' };

/** Noise, so that compression leaves its size alone. */
const slice = (patientId, bytes) =>
  ct({ patientId, extra: [[0x7fe00010, "OW", randomBytes(bytes - (bytes % 2))]] });

async function fullOrthanc(labels) {
  const orthanc = await startOrthanc({
    labels,
    MaximumStorageSize: 1,
    MaximumStorageMode: "Reject",
    StorageCompression: true,
    // The plugin's cache is on, as by default, and no series is cached yet.
    DicomWeb: { Enable: true },
    StableAge: 3600,
  });
  const statistics = async () => (await orthanc.call("/statistics")).json;
  const room = async () => CAP_BYTES - Number((await statistics()).TotalDiskSize);
  const objects = [slice("a", 300_000), slice("b", 300_000), registration(SHEARED)];
  const ids = await Promise.all(objects.map((one) => orthanc.store(one)));
  const before = await room();
  const trial = await orthanc.store(slice("c", before - 5000));
  const left = await room();
  await orthanc.remove(trial);
  await orthanc.store(slice("c", before - 5000 + left - ROOM_BYTES / 2));
  expect(await room()).toBeLessThan(ROOM_BYTES);
  return { orthanc, statistics, objects, ids };
}

/** Orthanc before 1.9.1 kept neither the offset of Pixel Data nor a copy of the header. */
async function makeOld(orthanc) {
  await orthanc.stop("SIGKILL");
  const index = new Sqlite(join(orthanc.storage, "index"));
  index.exec(`DELETE FROM Metadata WHERE type = ${PIXEL_DATA_OFFSET_METADATA};
    UPDATE AttachedFiles SET fileType = 2000 WHERE fileType = ${HEADER_ATTACHMENT}`);
  index.close();
  await orthanc.start();
}

test.each([false, true])("a full Orthanc loses nothing to reads (labels: %s)", async (labels) => {
  const { orthanc, statistics, objects, ids } = await fullOrthanc(labels);
  const full = await statistics();
  const study = `${orthanc.url}/dicom-web/studies/${studyOf(objects[0])}`;
  const scan = async (...args) =>
    expect((await matrixwatch(["scan", orthanc.url, ...args])).status).toBe(1);
  await Promise.all([scan(), scan("--source", "qido")]);
  for (const url of [study, `${study}/series/${seriesOf(objects[0])}`])
    expect((await request(url, { headers: BYTES })).status).toBe(200);
  expect(await statistics()).toEqual(full);

  await makeOld(orthanc);
  const [watch] = await Promise.all([
    startWatch(orthanc.url, ["--write-back", "none"]),
    scan("--study", studyOf(objects[2])),
  ]);
  await until(() => watch.settledAt(4));
  expect(await statistics()).toEqual(full);

  // The reads that we avoid do delete, which also proves that this Orthanc is full.
  await (labels
    ? request(`${study}/series/${seriesOf(objects[0])}/metadata`)
    : orthanc.call(`/instances/${ids[1]}/tags?short`));
  expect((await statistics()).CountPatients).toBeLessThan(full.CountPatients);
});
