// On every source, a full backlog holds the listing back, but not the likely carriers.
import { feedAt, httpFor } from "../../src/archive/connect";
import { MOST_WAITING, backlogOf } from "../../src/coordinator/backlog";
import { Ledger } from "../../src/ledger/ledger";
import { startFakeArchive } from "../support/fake-archive";
import { STORAGE, ct, instance, registration, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { onCleanUp } from "../support/processes";

const ROOM = 10;
const images = Array.from({ length: 230 }, (_, i) => ct({ date: `${1790 + i}0615` }));
const carriers = [registration(), instance(`${STORAGE}.6.2`, "US")];
const objects = [...images, ...carriers];

const ARCHIVES = {
  async orthanc() {
    const orthanc = await startOrthanc();
    await orthanc.storeAll(images);
    await orthanc.storeAll(carriers);
    return orthanc;
  },
  qido: () => startFakeArchive({}, objects),
  azure: () => startFakeArchive({ changeFeed: "v2" }, objects),
};

test.each([
  ["orthanc", 50],
  ["qido", 1],
  ["azure", 100],
])("%s lists at the pace of the workers, in pages of %i", async (source, page) => {
  const http = httpFor((await ARCHIVES[source]()).url, { timeout: 5000, headers: {} } as never);
  const ledger = Ledger.open();
  onCleanUp(() => (http.close(), ledger.close()));
  const judged = [];
  let most = 0;
  const work = () => {
    most = Math.max(most, ledger.tasks.pending("judge"));
    for (const lane of ["likely", "screen"] as const)
      for (const task of ledger.tasks.claim(lane, "ready", 1000))
        if (ledger.record(task, undefined, false)) judged.push(task.ref.sopUid);
  };
  // A negative capacity leaves room for only a few of the tasks that may wait.
  const service = { queueCapacity: () => ROOM - MOST_WAITING.judge, assertRunning() {}, wake() {} };
  const backlog = backlogOf(ledger, service);
  await feedAt(http, { source, webPath: "" }, {
    options: { scope: "all", reconcileInterval: 3600_000 },
    backlog,
    state: (name) => ledger.state(name),
    listing: (key) => ledger.seen.listing(key),
    commit: (found) => ledger.commit(found),
    withRetries: (request) => request(),
    // The workers run only while the listing waits for them.
    sleep: (ms) => new Promise((resolve) => setImmediate(() => resolve(ms >= 100 && work()))),
    gap: (message) => judged.push(message),
  } as never).listOnce();
  work();
  expect(judged.slice(0, 2).sort()).toEqual(carriers.map(uidOf).sort());
  expect(judged.toSorted()).toEqual(objects.map(uidOf).sort());
  expect(most).toBeLessThanOrEqual(ROOM + page + carriers.length);
  expect(ledger.state("sweep.backfill")).toMatchObject({ total: objects.length });
});

test.each(Object.entries(MOST_WAITING))("%s tasks fill the backlog at %i", (kind, most) => {
  const ledger = Ledger.open();
  onCleanUp(() => ledger.close());
  const backlog = backlogOf(ledger, { queueCapacity: () => ROOM, assertRunning() {}, wake() {} });
  const add = (key, origin) =>
    ledger.tasks.add({ kind, ref: { key }, lane: "screen", origin, priority: 0 });
  ledger.db.transaction(() => {
    for (let i = 1; i < most + ROOM; i++) add(`${i}`, "backfill");
  });
  add("new", "live");
  expect(backlog.isFull()).toBe(false);
  add("last", "backfill");
  expect(backlog.isFull()).toBe(true);
});
