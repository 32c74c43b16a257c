// The change log and the reconciliation agree on what was sent again, whichever of them comes first.
import { renameSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { SHEARED, ct, registration, uid } from "../../support/objects";
import { startOrthanc } from "../../support/peers";
import { until } from "../../support/processes";
import { startProxy } from "../../support/proxy";
import { startWatch } from "../../support/service";

const POLL = ["--poll-interval", "100ms"];
const RECONCILE = ["--reconcile-interval", "500ms"];
const REOPENED = ["judged", "acknowledged", "deleted", "returned"];

/** Orthanc's times are whole seconds. */
const nextSecond = () => sleep(1100);

/** A watch whose archive holds one acknowledged live failure. */
async function acknowledgedFailure(args, make = (place) => registration(SHEARED, place)) {
  const orthanc = await startOrthanc({ labels: true });
  const proxy = await startProxy(orthanc.url, async (exchange, upstream) => {
    const { path, send } = exchange;
    await hooks.beforeRequest?.(exchange);
    if (path !== "/tools/bulk-content") return false;
    const { status, text } = await upstream();
    await hooks.beforeIndexReply?.(text);
    // Every copy arrives in one second, so that the time cannot tell two copies apart.
    return send(status, text.replace(/("ReceptionDate"\s*:\s*)"\w+"/g, '$1"29990101T000000"'));
  });
  const hooks = {};
  const place = { study: uid(), series: uid(), sop: uid() };
  const watch = await startWatch(proxy.url, [...args, "--context", "off"]);
  const id = await orthanc.store(make(place));
  await until(() => watch.settledAt(1));
  const acknowledge = () =>
    watch.call(`/api/v1/results/${place.sop}/acknowledge`, { body: { note: "Known" } });
  await acknowledge();
  return {
    orthanc,
    proxy,
    hooks,
    watch,
    id,
    acknowledge,
    async sendAgain() {
      await orthanc.remove(id);
      await orthanc.store(make(place));
    },
    compress: () => orthanc.call(`/instances/${id}/attachments/dicom/compress`, { body: "" }),
    async expectHistory(counted, expected) {
      await until(() => watch.settledAt(counted), 20_000);
      const { history, open } = await watch.result(place.sop);
      expect(history.map(({ event }) => event)).toEqual(expected);
      expect(open).toBe(expected.at(-1) !== "acknowledged");
    },
  };
}

/** Starts Orthanc on an empty folder, as when its volume is not mounted. */
async function takeStorageAway(orthanc) {
  const away = `${orthanc.storage}.away`;
  await orthanc.stop();
  renameSync(orthanc.storage, away);
  await orthanc.start();
  return async () => {
    await orthanc.stop();
    rmSync(orthanc.storage, { recursive: true });
    renameSync(away, orthanc.storage);
    await orthanc.start();
  };
}

/** Holds up those who wait at it, until it is opened. */
function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  const held = { reached: false, open, wait: () => ((held.reached = true), opened) };
  return held;
}

test("a deletion that empties the change log hides no copy that is sent after it", async () => {
  const { orthanc, hooks, watch, id, sendAgain, expectHistory } = await acknowledgedFailure(POLL);
  const poll = gate();
  hooks.beforeRequest = ({ path }) => path.startsWith("/changes") && poll.wait();
  await until(() => poll.reached);
  // This change is deleted with its instance before it is read.
  await orthanc.call(`/instances/${id}/metadata/2000`, { method: "PUT", body: "unread" });
  await sendAgain();
  poll.open();
  await expectHistory(2, REOPENED);
  expect(watch.log()).toContain("change log was cleared");
});

test.each([
  ["is whole", false],
  ["has lost its start", true],
])("an old database that replaces an empty one is backfill, if its log %s", async (_, cut) => {
  const orthanc = await startOrthanc();
  const sop = uid();
  if (cut) await orthanc.remove(await orthanc.store(registration(SHEARED)));
  await orthanc.store(registration(SHEARED, { sop }));
  const [bringBack] = await Promise.all([takeStorageAway(orthanc), nextSecond()]);
  const watch = await startWatch(orthanc.url, POLL);
  await until(() => watch.metric("last_poll_success_timestamp_seconds"));
  await bringBack();
  expect(await until(() => watch.result(sop))).toMatchObject({ origin: "backfill" });
});

test("a copy that the reconciliation meets before the poll does is not taken for a rebuilt file", async () => {
  const { sendAgain, expectHistory } = await acknowledgedFailure([
    ...RECONCILE,
    ...["--poll-interval", "1h"],
  ]);
  await sendAgain();
  await expectHistory(2, REOPENED);
});

test("a late reply to the reconciliation does not bring back the deleted copy", async () => {
  const failure = await acknowledgedFailure([...POLL, ...RECONCILE]);
  const { proxy, hooks, acknowledge, sendAgain, expectHistory } = failure;
  const reply = gate();
  const sweeps = () => proxy.seen.filter(({ path }) => path.includes("expand&since=0&")).length;
  const earlier = sweeps();
  hooks.beforeIndexReply = (text) =>
    !reply.reached && sweeps() > earlier && text.includes("ReceptionDate") && reply.wait();
  await until(() => reply.reached);
  await sendAgain();
  await expectHistory(2, REOPENED);
  await acknowledge();
  const held = sweeps();
  reply.open();
  await until(() => sweeps() > held);
  await expectHistory(2, [...REOPENED, "acknowledged"]);
});

test("a compressed file keeps its acknowledgement when a restart reads the log again", async () => {
  const { watch, compress, expectHistory } = await acknowledgedFailure(POLL);
  await watch.stop();
  await compress();
  await watch.start();
  await expectHistory(2, ["judged", "acknowledged"]);
});

test("a compressed file keeps its acknowledgement when Orthanc's storage goes and comes back", async () => {
  const failure = await acknowledgedFailure([...POLL, "--presence-interval", "1h"]);
  const { orthanc, watch, compress, expectHistory } = failure;
  await nextSecond();
  await orthanc.store(registration(SHEARED));
  await until(() => watch.settledAt(2));
  await compress();
  const bringBack = await takeStorageAway(orthanc);
  await until(() => watch.log().includes("replaced or restored"));
  await bringBack();
  await expectHistory(3, ["judged", "acknowledged"]);
});

test("a compressed image keeps its acknowledgement although no tag was written", async () => {
  const { compress, expectHistory } = await acknowledgedFailure(
    [...POLL, ...RECONCILE, "--write-back", "none"],
    (place) => ct({ ...place, matrix: SHEARED }),
  );
  await compress();
  await expectHistory(2, ["judged", "acknowledged"]);
});

test("the reconciliation goes on while the change log cannot be read", async () => {
  const orthanc = await startOrthanc();
  const proxy = await startProxy(orthanc.url);
  const watch = await startWatch(proxy.url, [...POLL, ...RECONCILE]);
  await until(() => proxy.seen.some(({ path }) => path.startsWith("/changes?since")));
  proxy.intercept = ({ path, send }) => path.startsWith("/changes") && send(500);
  await nextSecond();
  const sop = uid();
  await orthanc.store(registration(SHEARED, { sop }));
  expect(await until(() => watch.result(sop), 20_000)).toMatchObject({ origin: "live" });
});
