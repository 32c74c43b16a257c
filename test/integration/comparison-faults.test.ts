// Findings of comparisons stay right when a fake archive corrects, adds or withholds objects.
import { Tag } from "../../src/dicom/tags";
import { startFakeArchive } from "../support/fake-archive";
import { heads } from "../support/heads";
import { SHEARED, SOUND, registration, seriesOf, studyOf, uidOf } from "../support/objects";
import { until } from "../support/processes";
import { register, scan, shifted } from "../support/scene";
import { startWatch } from "../support/service";
import { QUICK_COMPARISONS, compared, shows } from "../support/watched-comparisons";
import { startWebhookReceiver } from "../support/webhook-receiver";

const QUICK = [...QUICK_COMPARISONS, "--max-attempts", "1"];
const UIDS: number[] = [Tag.StudyInstanceUID, Tag.SeriesInstanceUID, Tag.SOPInstanceUID];

/** Two scans in one study, and a registration that leaves them far apart. */
function farApart() {
  const fixed = scan();
  const moving = scan({ study: fixed.study });
  const far = register(moving, fixed, [shifted(900)]);
  return { fixed, moving, far, all: [...fixed.images, ...moving.images, far] };
}

/** `object`, under the UIDs of `earlier`. */
const overwriting = (earlier, object) =>
  object.map((one) => (UIDS.includes(one[0]) ? earlier.find(([tag]) => tag === one[0]) : one));
const withholding =
  (object) =>
  ({ path, send }) =>
    path.includes(`/instances/${uidOf(object)}`) && send(500);
const act = (watch, object, action, body = {}) =>
  watch.call(`/api/v1/results/${uidOf(object)}/${action}`, { body });
const hint = (watch, object) =>
  watch.call("/api/v1/notify", {
    body: {
      studyInstanceUid: studyOf(object),
      seriesInstanceUid: seriesOf(object),
      sopInstanceUid: uidOf(object),
    },
  });
const historyOf = async (watch, object) =>
  (await watch.result(uidOf(object))).history.map(({ verdict, event }) => verdict ?? event);

test.concurrent(
  "on Azure, a registration is compared, and again when it is overwritten",
  async () => {
    const { fixed, moving, far, all } = farApart();
    const archive = await startFakeArchive({ changeFeed: "v2" }, all);
    const watch = await startWatch(archive.url, [...QUICK, "--source", "azure"]);
    await shows(watch, far, ["no-overlap"]);
    archive.add(overwriting(far, register(moving, fixed)));
    await shows(watch, far, [], { comparison: { rules: expect.arrayContaining(["no-overlap"]) } });
  },
);

test.concurrent.each([
  ["a hint", (watch, { moving }) => hint(watch, moving.images[0])],
  ["a new check", (watch, { mixed }) => act(watch, mixed, "recheck")],
])("on qido, %s finds that images were corrected under the same UIDs", async (_, tell) => {
  const fixed = scan();
  const moving = scan({ patientId: "SOMEONE-ELSE", study: fixed.study });
  const mixed = register(moving, fixed);
  const archive = await startFakeArchive({}, [...fixed.images, ...moving.images, mixed]);
  const watch = await startWatch(archive.url, QUICK);
  await shows(watch, mixed, ["other-patient"]);
  await compared(watch);
  for (const image of moving.images)
    archive.add(
      image.map(([tag, vr, value]) => [tag, vr, tag === Tag.PatientID ? fixed.patientId : value]),
    );
  await tell(watch, { moving, mixed });
  await shows(watch, mixed, []);
});

test.concurrent(
  "a finding stays acknowledged when another series becomes its example",
  async () => {
    const [fixed, moving] = [scan(), scan()];
    const unresolved = register(moving, fixed);
    const archive = await startFakeArchive({}, [
      ...scan({ study: fixed.study }).images,
      unresolved,
    ]);
    const watch = await startWatch(archive.url, QUICK);
    await shows(watch, unresolved, ["references-unresolved"]);
    await act(watch, unresolved, "acknowledge", { note: "Known" });
    // The series with the lowest UID is the example.
    const larger = scan({ study: fixed.study, slices: 8, series: "1.2.3" });
    for (const image of larger.images) archive.add(image);
    await hint(watch, larger.images[0]);
    await shows(watch, unresolved, ["references-unresolved"], {
      findings: expect.arrayContaining([
        expect.objectContaining({
          message: expect.stringContaining("8 slices"),
          involves: [expect.objectContaining({ seriesInstanceUid: larger.series })],
        }),
      ]),
    });
    expect(await historyOf(watch, unresolved)).toEqual(["pass", "warn", "acknowledged"]);
  },
);

test.concurrent(
  "a warning and its acknowledgement outlast a check that cannot read the registration",
  async () => {
    const { far, all } = farApart();
    const archive = await startFakeArchive({}, all);
    const watch = await startWatch(archive.url, QUICK);
    await shows(watch, far, ["no-overlap"]);
    await act(watch, far, "acknowledge", { note: "Known" });
    archive.intercept = withholding(far);
    await act(watch, far, "recheck");
    await until(async () => (await watch.metric("backlog_instances")) === 0);
    expect(await historyOf(watch, far)).toEqual(["pass", "warn", "acknowledged"]);
  },
);

test.concurrent.each([
  ["comparison of headers", 0],
  ["image check", 3],
])(
  "a finding outlasts a later %s that cannot read a slice, and the report says so",
  async (_, slice) => {
    const { images, mr, inverse } = heads({ size: [40, 46, 24], spacingMm: [5.4, 5.4, 9] });
    const archive = await startFakeArchive({}, [...images, inverse]);
    const watch = await startWatch(archive.url, [...QUICK, "--images", "--scope", "likely"]);
    await shows(watch, inverse, ["misaligned"]);
    await act(watch, inverse, "acknowledge", { note: "Known" });
    archive.intercept = withholding(mr.images[slice]);
    await act(watch, inverse, "recheck");
    await shows(watch, inverse, ["misaligned"], {
      open: false,
      comparison: { missing: [expect.stringMatching(/may be out of date.*HTTP 500/)] },
    });
  },
);

test.concurrent(
  "a comparison that keeps failing is logged once, and holds up nothing else",
  async () => {
    const { fixed, all } = farApart();
    const archive = await startFakeArchive({}, all);
    archive.intercept = withholding(fixed.images[0]);
    const hook = await startWebhookReceiver();
    const args = [...QUICK, "--scope", "likely", ...hook.flags];
    const first = await startWatch(archive.url, args);
    await until(() => hook.messages("backfill.finished").length === 1);
    await first.stop();
    expect(first.log().match(/could not be compared/g)).toHaveLength(1);
    const watch = await startWatch(archive.url, [...args, "--overlap-gap-mm", "21"], {
      dataDir: first.dataDir,
    });
    await until(async () => (await watch.call("/api/v1/status")).json.rejudging === undefined);
  },
);

test.concurrent("an overwrite is found while results wait to be judged by new rules", async () => {
  const { fixed, all } = farApart();
  const sound = registration(SOUND, { patientId: "SOMEONE-ELSE" });
  const archive = await startFakeArchive({}, [...all, sound]);
  const first = await startWatch(archive.url, [...QUICK, "--context", "off"]);
  await until(() => first.settledAt(all.length + 1));
  await first.stop();
  // This slice is never sent, so the work of the new rules does not end.
  archive.intercept = ({ path }) => path.endsWith(uidOf(fixed.images[0]));
  const watch = await startWatch(archive.url, QUICK, { dataDir: first.dataDir });
  await until(async () => (await watch.call("/api/v1/status")).json.rejudging.done === 2);
  archive.add(overwriting(sound, registration(SHEARED, { patientId: "SOMEONE-ELSE" })));
  await hint(watch, sound);
  await until(async () =>
    expect(await watch.result(uidOf(sound))).toMatchObject({ verdict: "fail", origin: "live" }),
  );
});

test.concurrent("one search that fails does not hide the deletion of another failure", async () => {
  const failures = [registration(SHEARED), registration(SHEARED), registration(SHEARED)];
  const archive = await startFakeArchive({}, failures);
  const watch = await startWatch(archive.url, QUICK);
  await until(() => watch.settledAt(3));
  archive.intercept = ({ query, send }) =>
    query.get("SOPInstanceUID") === uidOf(failures[0]) && send(500);
  archive.remove(failures[1]);
  await until(async () => (await watch.metric("open_failures")) === 2);
});

test.concurrent(
  "people are told of a suspect registration as one instance, and not as a pass",
  async () => {
    const { all } = farApart();
    const [archive, hook] = await Promise.all([startFakeArchive({}, all), startWebhookReceiver()]);
    const watch = await startWatch(archive.url, [...QUICK, ...hook.flags]);
    await until(() => hook.messages("backfill.finished").length === 1);
    expect(hook.messages("backfill.finished")[0].data.instances).toBe(all.length);
    const { text } = await watch.call("/");
    expect(text).toContain(`<strong>${all.length}</strong>Instances looked at`);
    expect(text.match(/<title>[\d-]+: [1-9]/g)).toHaveLength(1);
  },
);

test.concurrent(
  "a finding on absence waits for its second look, although two studies are compared",
  async () => {
    const [fixed, moving] = [scan(), scan()];
    const both = [fixed, moving].map(({ study }) =>
      register(moving, fixed, [shifted(900)], { study }),
    );
    const archive = await startFakeArchive({}, [...fixed.images, ...moving.images, ...both]);
    const watch = await startWatch(archive.url, ["--context-delay", "1h"]);
    const reason = expect.stringMatching(/may still be arriving/);
    await until(
      async () =>
        (await watch.metric("comparisons_pending")) === 1 &&
        !!(await watch.result(uidOf(both[1]))).comparison,
    );
    for (const one of both)
      await shows(watch, one, [], {
        comparison: { notCompared: expect.arrayContaining([{ rule: "no-overlap", reason }]) },
      });
  },
);

test.concurrent(
  "what new rules find in old data does not page, even if the comparison needs a retry",
  async () => {
    const { fixed, moving, far } = farApart();
    const archive = await startFakeArchive({}, [...fixed.images, ...moving.images]);
    const args = [...QUICK, "--scope", "likely"];
    const first = await startWatch(archive.url, [...args, "--context", "off"]);
    await until(async () => (await first.metric("backfill_listed")) === 1);
    archive.add(far);
    await until(async () =>
      expect(await first.result(uidOf(far))).toMatchObject({ origin: "live" }),
    );
    await first.stop();
    archive.intercept = withholding(fixed.images[0]);
    const watch = await startWatch(archive.url, args, { dataDir: first.dataDir });
    await until(async () => (await watch.call("/api/v1/status")).json.rejudging === undefined);
    archive.intercept = undefined;
    await shows(watch, far, ["no-overlap"], { origin: "backfill" });
  },
);
