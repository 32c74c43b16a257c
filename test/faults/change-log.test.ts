// No instance is missed when Orthanc's change log or database misbehaves.
import { cpSync, rmSync } from "node:fs";
import { SHEARED, registration } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { scratch, until } from "../support/processes";
import { startProxy } from "../support/proxy";
import { startWatch } from "../support/service";

const QUICK = ["--poll-interval", "100ms", "--presence-interval", "200ms"];
const failing = (orthanc, n) =>
  Promise.all(Array.from({ length: n }, () => orthanc.store(registration(SHEARED))));
const allTagged = (orthanc, ids) =>
  until(async () =>
    expect(await Promise.all(ids.map((id) => orthanc.tagOf(id)))).toEqual(ids.map(() => "fail")),
  );

test.each([
  [false, 0],
  [false, 2],
  [true, 0],
])(
  "a log cleared of unread changes is noticed (Orthanc 1.12: %s; %i later arrivals)",
  async (labels, later) => {
    const orthanc = await startOrthanc({ labels });
    const ids = await failing(orthanc, 2);
    await orthanc.call("/changes", { method: "DELETE" });
    const watch = await startWatch(orthanc.url, QUICK);
    await until(() => watch.settledAt(2));
    await watch.stop();
    ids.push(...(await failing(orthanc, 3)));
    await orthanc.call("/changes", { method: "DELETE" });
    ids.push(...(await failing(orthanc, later)));
    await watch.start();
    await allTagged(orthanc, ids);
    await until(() => watch.settledAt(5 + later));
    expect(watch.log()).toMatch(/comparing the whole archive/);
  },
);

test.each([1, 12])(
  "a restored database is noticed after %i new arrivals, and its lost tags are written again (long)",
  async (arrivals) => {
    const orthanc = await startOrthanc();
    const backup = scratch();
    const replace = async (from, to) => {
      await orthanc.stop();
      rmSync(to, { recursive: true });
      cpSync(from, to, { recursive: true });
      await orthanc.start();
    };
    const kept = await failing(orthanc, 2);
    await replace(orthanc.storage, backup);
    const watch = await startWatch(orthanc.url, QUICK);
    await failing(orthanc, 3);
    await until(() => watch.settledAt(5));
    await watch.stop();
    await replace(backup, orthanc.storage);
    const fresh = await failing(orthanc, arrivals);
    await watch.start();
    await allTagged(orthanc, [...kept, ...fresh]);
    await until(
      async () =>
        (await watch.metric("open_failures")) === 2 + arrivals && watch.settledAt(5 + arrivals),
    );
    expect(watch.log()).toMatch(/replaced or restored/);
  },
);

// The proxy stands in for PostgreSQL, on which a change can become visible after a later one.
test.each([
  ["late is read again", [], true],
  ["never is found by the periodic reconciliation", ["--reconcile-interval", "2s"], false],
])("a change that becomes visible %s", async (_, args, reveal) => {
  const orthanc = await startOrthanc();
  await failing(orthanc, 1);
  let hiding = true;
  let hidden;
  const proxy = await startProxy(orthanc.url);
  const watch = await startWatch(proxy.url, [...QUICK, ...args]);
  await until(async () => (await watch.metric("backfill_listed")) === 1 && watch.settledAt(1));
  const { Last } = (await orthanc.call("/changes?last")).json;
  proxy.intercept = async ({ path, send }, upstream) => {
    if (!path.startsWith("/changes") || !hiding) return;
    const page = (await upstream()).json;
    hidden ??= page.Changes.find(
      (change) => change.ChangeType === "NewInstance" && change.Seq > Last,
    )?.Seq;
    return send(200, { ...page, Changes: page.Changes.filter((change) => change.Seq !== hidden) });
  };
  const [first] = await failing(orthanc, 1);
  await allTagged(orthanc, await failing(orthanc, 1));
  hiding = !reveal;
  await allTagged(orthanc, [first]);
  await until(() => watch.settledAt(3));
});

test("studies deleted during the backfill shift no other out of it", async () => {
  const orthanc = await startOrthanc();
  await failing(orthanc, 70);
  let deleted = false;
  const proxy = await startProxy(orthanc.url, async ({ path }) => {
    if (!/^\/studies\?expand&since=[1-9]/.test(path) || deleted) return;
    deleted = true;
    for (const id of (await orthanc.call("/studies?since=0&limit=10")).json)
      await orthanc.call(`/studies/${id}`, { method: "DELETE" });
  });
  await startWatch(proxy.url, QUICK);
  await until(() => deleted);
  await until(async () => (await orthanc.call("/statistics")).json.CountInstances === 60);
  await allTagged(orthanc, (await orthanc.call("/instances")).json);
});
