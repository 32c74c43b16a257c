// The report is attached only where that cannot make Orthanc delete.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "libsql";
import { encode } from "../../support/dicom";
import { SHEARED, SOUND, ct, registration, uidOf } from "../../support/objects";
import { startOrthanc } from "../../support/peers";
import { until } from "../../support/processes";
import { releasedDataDir } from "../../support/released-ledger";
import { register, scan, shifted } from "../../support/scene";
import { matrixwatch, startWatch } from "../../support/service";
import { QUICK_COMPARISONS, compared } from "../../support/watched-comparisons";

const attachmentStatus = async (orthanc, id) =>
  (await orthanc.call(`/instances/${id}/attachments/4213/data`)).status;

async function restartWith(orthanc, config) {
  const path = join(orthanc.storage, "../orthanc.json");
  await orthanc.stop();
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, "utf8")), ...config }));
  await orthanc.start();
}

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
    expect(/"warn".*does not tell whether it has a storage cap/.test(watch.log())).toBe(
      status === 200,
    );
  }
});

test("judging the results of version 0.1 again makes a full Orthanc 1.10 lose no patient", async () => {
  const orthanc = await startOrthanc({ MaximumStorageSize: 1 });
  const statistics = async () => (await orthanc.call("/statistics")).json;
  const [moving, fixed] = [scan(), scan()];
  await orthanc.storeAll([...moving.images, ...fixed.images]);
  const far = register(moving, fixed, [shifted(900)]);
  const ids = [
    await orthanc.store(far),
    await orthanc.store(registration(SOUND, { patientId: "P" })),
    await orthanc.store(registration(SOUND, { patientId: "P" })),
  ];
  const dataDir = releasedDataDir();
  const before = await startWatch(orthanc.url, ["--archive-moved", "--context", "off"], {
    dataDir,
  });
  for (const id of ids) await until(() => orthanc.tagOf(id));
  await before.stop();
  // As version 0.1 leaves it. The last instance has no tags, as after a check that ended in an error.
  const ledger = new Sqlite(join(dataDir, "ledger.db"));
  ledger.exec("UPDATE reports SET ref = json_remove(ref, '$.receivedAt')");
  ledger.close();
  for (const kind of ["attachments", "metadata"])
    await orthanc.call(`/instances/${ids[2]}/${kind}/4213`, { method: "DELETE" });
  const filler = (bytes) =>
    ct({ patientId: "Q", extra: [[0x00420011, "OB", Buffer.alloc(bytes)]] });
  const room = 2 ** 20 - Number((await statistics()).TotalDiskSize) - encode(filler(0)).length;
  await orthanc.store(filler((room - 200) & ~1));
  expect((await statistics()).CountPatients).toBe(3);

  const watch = await startWatch(orthanc.url, QUICK_COMPARISONS, { dataDir });
  await until(async () => (await orthanc.tagOf(ids[0])) === "warn");
  await compared(watch);
  // One more write, now that the outdated attachment is gone.
  const { checkedAt } = await watch.result(uidOf(far));
  await watch.call(`/api/v1/results/${uidOf(far)}/recheck`, { body: {} });
  await until(async () => (await watch.result(uidOf(far))).checkedAt > checkedAt);
  await until(async () => (await watch.metric("write_backs_pending")) === 0);
  expect((await statistics()).CountPatients).toBe(3);
  expect(await Promise.all(ids.map((id) => attachmentStatus(orthanc, id)))).toEqual([
    404, 200, 404,
  ]);
  expect(await orthanc.tagOf(ids[2])).toBe("pass");
});

test("a cap that is set later ends the attachments, and an outdated one is removed", async () => {
  const orthanc = await startOrthanc({ labels: true });
  const [kept, outdated] = [registration(), registration(SHEARED)];
  const ids = [await orthanc.store(kept), await orthanc.store(outdated)];
  const statuses = () => Promise.all(ids.map((id) => attachmentStatus(orthanc, id)));
  const watch = await startWatch(orthanc.url);
  await until(() => watch.settledAt(2));
  expect(await statuses()).toEqual([200, 200]);

  await restartWith(orthanc, { MaximumPatientCount: 5 });
  ids.push(await orthanc.store(registration()));
  await until(() => watch.settledAt(3));
  expect(await statuses()).toEqual([200, 200, 404]);

  await watch.stop();
  const relaxed = await startWatch(orthanc.url, ["--rules", "not-orthonormal=off"], {
    dataDir: watch.dataDir,
  });
  await relaxed.call("/api/v1/results/recheck", { body: { filter: {} } });
  await until(() => relaxed.settledAt(4));
  expect(await statuses()).toEqual([200, 404, 404]);
  for (const page of ["/", "/results", `/result?uid=${uidOf(outdated)}`, "/api/v1/results.csv"])
    expect((await relaxed.call(page)).text).toContain("not-orthonormal is off");
});

test("a read-only Orthanc is judged, and doctor and the page say that it takes no tags", async () => {
  const orthanc = await startOrthanc({ labels: true });
  await orthanc.store(registration(SHEARED));
  await restartWith(orthanc, { ReadOnly: true });
  expect(await matrixwatch(["doctor", orthanc.url])).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/problem write-back .*ReadOnly.*--write-back none/),
  });
  const watch = await startWatch(orthanc.url);
  await until(async () =>
    expect((await watch.call("/")).text).toMatch(/Service in trouble[^]*refused.*ReadOnly/),
  );
  expect([await watch.metric("open_failures"), (await watch.call("/readyz")).status]).toEqual([
    1, 200,
  ]);
});
