// The copies that a real Orthanc makes when it modifies or anonymises.
import { MIRRORED, SHEARED, ds, registration, uid, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { until } from "../support/processes";
import { startProxy } from "../support/proxy";
import { register, scan, shifted } from "../support/scene";
import { startWatch } from "../support/service";
import { startWebhookReceiver } from "../support/webhook-receiver";

const MATRIX =
  "RegistrationSequence[1].MatrixRegistrationSequence[0].MatrixSequence[0].FrameOfReferenceTransformationMatrix";

/** Gives the SOP Instance UID of the copy. */
async function copyStudyOf(orthanc, id, action, body = {}) {
  const study = (await orthanc.call(`/instances/${id}/study`)).json.ID;
  const made = await orthanc.call(`/studies/${study}/${action}`, { body });
  const instances = (await orthanc.call(`/studies/${made.json.ID}/instances`)).json;
  const series = (await orthanc.call(`/studies/${made.json.ID}/series`)).json;
  const { ID } = series.find(({ MainDicomTags }) => MainDicomTags.Modality === "REG");
  return instances.find(({ ParentSeries }) => ParentSeries === ID).MainDicomTags.SOPInstanceUID;
}

test.each([
  ["the system's Orthanc", false],
  ["an Orthanc with labels", true],
])("on %s, only a copy with a new failure is live and notifies", async (_, labels) => {
  const [orthanc, hook] = await Promise.all([startOrthanc({ labels }), startWebhookReceiver()]);
  const original = registration(SHEARED);
  const id = await orthanc.store(original);
  const times = ["--poll-interval", "50ms", "--notify-delay", "100ms"];
  const watch = await startWatch(orthanc.url, [...times, "--webhook-url", hook.url]);
  await until(() => watch.settledAt(1));
  const { acknowledgement } = (
    await watch.call(`/api/v1/results/${uidOf(original)}/acknowledge`, {
      body: { note: "Known", by: "ann" },
    })
  ).json;

  const copies = [
    await copyStudyOf(orthanc, id, "anonymize"),
    await copyStudyOf(orthanc, id, "modify", { Replace: { StudyDescription: "Corrected" } }),
  ];
  await until(() => watch.settledAt(3));
  for (const copy of copies) {
    const result = await watch.result(copy);
    expect(result).toMatchObject({ verdict: "fail", origin: "backfill", acknowledgement });
    expect(result.history[1]).toMatchObject({ event: "inherited", copiedFrom: uidOf(original) });
  }
  expect((await watch.call(`/result?uid=${copies[0]}`)).text).toMatch(/Inherited: .*ann/s);

  const changed = await copyStudyOf(orthanc, id, "modify", { Replace: { [MATRIX]: ds(MIRRORED) } });
  const message = await until(() => hook.messages("results.opened")[0] ?? false);
  expect([message.data.count, JSON.stringify(message).includes(changed)]).toEqual([1, true]);
  expect(await watch.result(changed)).toMatchObject({ origin: "live", open: true });
  expect(await watch.metric("failures_opened_total", { origin: "live" })).toBe(1);
});

test("the anonymised copy of a suspect registration inherits, once it has been compared", async () => {
  const [orthanc, study] = [await startOrthanc(), uid()];
  const [moving, fixed] = [scan({ study }), scan({ study })];
  const original = register(moving, fixed, [shifted(900)], { study });
  await orthanc.storeAll([...moving.images, ...fixed.images]);
  const id = await orthanc.store(original);
  const watch = await startWatch(orthanc.url, [
    "--poll-interval",
    "50ms",
    "--context-delay",
    "200ms",
  ]);
  const warning = (sop) =>
    until(async () => {
      const result = await watch.result(sop);
      return result?.findings.some(({ rule }) => rule === "no-overlap") === true && result;
    });
  await warning(uidOf(original));
  await watch.call(`/api/v1/results/${uidOf(original)}/acknowledge`, { body: { note: "Known" } });
  expect(await warning(await copyStudyOf(orthanc, id, "anonymize"))).toMatchObject({
    origin: "backfill",
    acknowledgement: { note: "Known" },
  });
});

test("a copy of an instance that the backfill has not reached is not live", async () => {
  const orthanc = await startOrthanc();
  const id = await orthanc.store(registration(SHEARED));
  // The list of studies never comes.
  const proxy = await startProxy(orthanc.url, ({ path }) => path.startsWith("/studies?expand"));
  const watch = await startWatch(proxy.url, ["--poll-interval", "50ms"]);
  await until(() => proxy.seen.some(({ path }) => path.startsWith("/studies?expand")));
  const copy = await copyStudyOf(orthanc, id, "anonymize");
  expect(await until(() => watch.result(copy))).toMatchObject({ origin: "backfill", open: true });
  expect(await watch.metric("failures_opened_total", { origin: "live" })).toBe(0);
});
