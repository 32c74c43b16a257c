import { encode } from "../support/dicom";
import { SHEARED, registration, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { until } from "../support/processes";
import { releasedDataDir } from "../support/released-ledger";
import { startWatch } from "../support/service";

const attachmentStatus = async (orthanc, id) =>
  (await orthanc.call(`/instances/${id}/attachments/4213/data`)).status;

test.each([
  [false, "Recycle"],
  [true, "Recycle"],
  [true, "Reject"],
])("a full Orthanc loses no patient (1.12: %s, %s)", async (labels, MaximumStorageMode) => {
  const orthanc = await startOrthanc({ labels, MaximumStorageSize: 1, MaximumStorageMode });
  const patient = (i, bytes) =>
    registration(SHEARED, { patientId: `P${i}`, extra: [[0x00420011, "OB", Buffer.alloc(bytes)]] });
  const padding = 2 ** 20 / 8 - encode(patient(0, 0)).length - 40;
  const objects = Array.from({ length: 8 }, (_, i) => patient(i, padding));
  const ids = [];
  for (const object of objects) ids.push(await orthanc.store(object));
  const watch = await startWatch(orthanc.url);
  await until(() => watch.settledAt(8));
  expect((await orthanc.call("/statistics")).json.CountPatients).toBe(8);
  expect([await orthanc.tagOf(ids[0]), await attachmentStatus(orthanc, ids[0])]).toEqual([
    "fail",
    404,
  ]);
  expect((await watch.result(uidOf(objects[0]))).findings).toHaveLength(1);
});

test("on Orthanc 1.10, a ledger of version 0.1 goes on attaching until the setting is given", async () => {
  const orthanc = await startOrthanc();
  const dataDir = releasedDataDir();
  for (const [args, status] of [
    [[], 200],
    [["--report-attachment", "auto"], 404],
  ]) {
    const watch = await startWatch(orthanc.url, ["--archive-moved", ...args], { dataDir });
    const id = await orthanc.store(registration(SHEARED));
    await until(() => orthanc.tagOf(id));
    expect(await attachmentStatus(orthanc, id)).toBe(status);
    await watch.stop();
  }
});
