// Results stay true while objects are deleted, corrected and sent again.
import { cpSync, renameSync, rmSync } from "node:fs";
import { plan } from "../support/carriers";
import { encodeItems } from "../support/dicom";
import { startFakeArchive } from "../support/fake-archive";
import {
  STORAGE,
  SHEARED,
  SOUND,
  ct,
  instance,
  link,
  registration,
  registrationItem,
  registrationOf,
  uid,
} from "../support/objects";
import { startOrthanc } from "../support/peers";
import { run, scratch, scratchFile, until } from "../support/processes";
import { startWatch } from "../support/service";

const QUICK = ["--poll-interval", "100ms", "--presence-interval", "200ms", "--sweep-rate", "200"];
const QIDO = [...QUICK, "--source", "qido", "--reconcile-interval", "500ms", "--reread-rate", "50"];
const place = () => ({ study: uid(), series: uid(), sop: uid() });
const reaches = (watch, sop, expected) =>
  until(async () => expect(await watch.result(sop)).toMatchObject(expected));
const events = async (watch, sop) =>
  (await watch.result(sop)).history.map(({ event, verdict }) => `${event} ${verdict ?? ""}`.trim());

test.each([
  ["the change log", false, QUICK, true],
  ["the change log, before the deletion is noticed", true, ["--poll-interval", "100ms"], false],
  ["qido", false, QIDO, true],
])(
  "an acknowledged failure that is deleted and sent again reopens: %s",
  async (_, labels, args, noticed) => {
    const orthanc = await startOrthanc({ labels });
    const same = place();
    const watch = await startWatch(orthanc.url, args);
    const id = await orthanc.store(registration(SHEARED, same));
    await reaches(watch, same.sop, { open: true });
    const { firstSeenAt } = (
      await watch.call(`/api/v1/results/${same.sop}/acknowledge`, { body: { note: "Deleting it" } })
    ).json;
    await orthanc.remove(id);
    if (noticed) await reaches(watch, same.sop, { deletedAt: expect.any(String) });
    await orthanc.store(registration(SHEARED, same));
    await reaches(watch, same.sop, {
      open: true,
      origin: "live",
      acknowledgement: null,
      firstSeenAt,
    });
    expect(await events(watch, same.sop)).toEqual([
      "judged fail",
      "acknowledged",
      "deleted",
      "returned fail",
    ]);
    expect(await watch.metric("failures_opened_total")).toBe(2);
    expect((await watch.call(`/result?uid=${same.sop}`)).text).toMatch(
      /First seen[^]*Deleting it[^]*Deleted from[^]*Stored again/,
    );
  },
);

test("acknowledgements outlast Orthanc's maintenance, and a restore of its storage", async () => {
  const orthanc = await startOrthanc({ labels: true });
  const [old, live] = [place(), place()];
  const ids = [await orthanc.store(registration(SHEARED, old))];
  const watch = await startWatch(orthanc.url, [
    ...QUICK,
    "--reconcile-interval",
    "500ms",
    "--context",
    "off",
  ]);
  ids.push(await orthanc.store(registration(SHEARED, live)));
  await until(() => watch.settledAt(2));
  await watch.call("/api/v1/results/acknowledge", { body: { filter: {}, note: "Known" } });
  const origins = await Promise.all(
    [old, live].map(async ({ sop }) => (await watch.result(sop)).origin),
  );
  const expectClosed = async (history) => {
    for (const [i, { sop }] of [old, live].entries()) {
      await until(async () =>
        expect(await events(watch, sop)).toEqual(["judged fail", "acknowledged", ...history]),
      );
      expect(await watch.result(sop)).toMatchObject({
        open: false,
        deletedAt: null,
        origin: origins[i],
      });
    }
    expect(await watch.metric("failures_opened_total")).toBe(2);
  };

  for (const id of ids)
    await orthanc.call(`/instances/${id}/attachments/dicom/compress`, { body: "" });
  await until(() => watch.settledAt(4));
  await expectClosed([]);

  await orthanc.stop();
  renameSync(orthanc.storage, `${orthanc.storage}.away`);
  await orthanc.start();
  for (const { sop } of [old, live]) await reaches(watch, sop, { deletedAt: expect.any(String) });
  await orthanc.stop();
  rmSync(orthanc.storage, { recursive: true });
  renameSync(`${orthanc.storage}.away`, orthanc.storage);
  await orthanc.start();
  await expectClosed(["deleted", "returned fail"]);
});

test("qido notices a deleted pass, and overwrites of objects with and without a matrix", async () => {
  const orthanc = await startOrthanc({ OverwriteInstances: true });
  const [deleted, overwritten, empty, untouched] = [place(), place(), place(), place()];
  const id = await orthanc.store(registration(SOUND, deleted));
  await orthanc.storeAll([
    registration(SOUND, overwritten),
    registration(SOUND, untouched),
    instance(`${STORAGE}.481.5`, "RTPLAN", [], empty),
  ]);
  const watch = await startWatch(orthanc.url, QIDO);
  await until(() => watch.settledAt(4));
  const { checkedAt } = await watch.result(untouched.sop);

  await orthanc.remove(id);
  await reaches(watch, deleted.sop, { verdict: "pass", deletedAt: expect.any(String) });
  const content = plan(encodeItems([link(SHEARED)], { syntax: "implicit" })).filter(
    ([tag]) => tag & 0x10000,
  );
  await orthanc.storeAll([
    registration(SHEARED, deleted),
    registration(SHEARED, overwritten),
    instance(`${STORAGE}.481.5`, "RTPLAN", content, empty),
  ]);
  await until(() => watch.settledAt(7));
  expect(await watch.metric("open_failures", { origin: "live" })).toBe(3);
  expect(await events(watch, overwritten.sop)).toEqual(["judged pass", "judged fail"]);
  expect(await watch.result(untouched.sop)).toMatchObject({ checkedAt, origin: "backfill" });
});

test.each([
  ["a new check", [], (watch, sop) => watch.call(`/api/v1/results/${sop}/recheck`, { body: {} })],
  ["a change of the rules", ["--tolerance", "0.0002"], () => {}],
])("on qido, an overwrite that %s is the first to see counts as live", async (_, more, act) => {
  const same = place();
  const archive = await startFakeArchive({}, [registration(SOUND, same)]);
  const first = await startWatch(archive.url);
  await reaches(first, same.sop, { verdict: "pass", origin: "backfill" });
  await first.stop();
  archive.add(registration(SHEARED, same));
  const watch = await startWatch(archive.url, more, { dataDir: first.dataDir });
  await act(watch, same.sop);
  await reaches(watch, same.sop, { verdict: "fail" });
  expect(await watch.metric("failures_opened_total", { origin: "live" })).toBe(1);
});

test("on qido, a new check takes another declared type for an overwrite", async () => {
  const same = place();
  const declared = (type) =>
    registrationOf([registrationItem("2.25.2", link(SHEARED, type))], { ...same, frame: "2.25.1" });
  const archive = await startFakeArchive({}, [declared("AFFINE")]);
  const watch = await startWatch(archive.url);
  await reaches(watch, same.sop, {
    verdict: expect.not.stringMatching("fail"),
    origin: "backfill",
  });
  archive.add(declared("RIGID"));
  await watch.call(`/api/v1/results/${same.sop}/recheck`, { body: {} });
  await reaches(watch, same.sop, { verdict: "fail", origin: "live" });
});

test("a failure that is overwritten by an image without a matrix keeps its history", async () => {
  const orthanc = await startOrthanc({ OverwriteInstances: true });
  const same = place();
  const watch = await startWatch(orthanc.url, QUICK);
  await orthanc.store(ct({ ...same, matrix: SHEARED }));
  await reaches(watch, same.sop, { verdict: "fail" });
  await orthanc.store(ct(same));
  await reaches(watch, same.sop, { verdict: "no_matrix", open: false, findings: [] });
  expect(await events(watch, same.sop)).toEqual(["judged fail", "judged no_matrix"]);
});

/** Each Structured Report as [verdict, the numbers of those that it supersedes], by Instance Number. */
async function reportsIn(orthanc) {
  const all = [];
  for (const id of await orthanc.structuredReports())
    all.push((await orthanc.call(`/instances/${id}/tags?simplify`)).json);
  const numberOf = (uid) => Number(all.find((one) => one.SOPInstanceUID === uid).InstanceNumber);
  return all
    .sort((a, b) => a.InstanceNumber - b.InstanceNumber)
    .map(({ ContentSequence, PredecessorDocumentsSequence: [earlier] = [] }) => [
      ContentSequence[1].ConceptCodeSequence[0].CodeValue,
      earlier?.ReferencedSeriesSequence[0].ReferencedSOPSequence.map((one) =>
        numberOf(one.ReferencedSOPInstanceUID),
      ) ?? [],
    ]);
}

test("each change of verdict gets a valid report that supersedes the one before", async () => {
  const orthanc = await startOrthanc({ OverwriteInstances: true });
  const same = place();
  const watch = await startWatch(orthanc.url, [...QUICK, "--write-back", "sr"]);
  await orthanc.store(registration(SOUND));
  for (const [i, matrix] of [SHEARED, SOUND, SOUND, SHEARED].entries()) {
    await orthanc.store(registration(matrix, same));
    await until(() => watch.settledAt(i + 2));
  }
  expect(await reportsIn(orthanc)).toEqual([
    ["fail", []],
    ["pass", [1]],
    ["fail", [2]],
  ]);
  for (const id of await orthanc.structuredReports()) {
    const path = scratchFile("sr.dcm", (await orthanc.call(`/instances/${id}/file`)).bytes);
    const { stderr } = await run("dciodvfy", [path]);
    expect(stderr).toContain("ComprehensiveSR");
    expect(stderr).not.toMatch(/^Error/m);
  }
});

test.each([[QUICK], [QIDO]])(
  "reports that a restored archive has lost are written again %#",
  async (args) => {
    const orthanc = await startOrthanc();
    const backup = scratch();
    const copy = async (from, to) => {
      await orthanc.stop();
      rmSync(to, { recursive: true });
      cpSync(from, to, { recursive: true });
      await orthanc.start();
    };
    const reported = () =>
      until(async () => expect(await reportsIn(orthanc)).toEqual([["fail", []]]));
    await orthanc.store(registration(SHEARED));
    await copy(orthanc.storage, backup);
    const watch = await startWatch(orthanc.url, [...args, "--write-back", "sr"]);
    await reported();
    await orthanc.store(registration(SOUND));
    await until(async () => (await watch.metric("instances_total")) === 2);
    await copy(backup, orthanc.storage);
    await reported();
  },
);
