// Hints from a real Orthanc, and its Lua script.
import { join } from "node:path";
import { NOTIFY, NO_POLLS, hintFor } from "../support/hints";
import { SHEARED, SOUND, ct, registration, seriesOf, studyOf, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { ROOT, freePort, until } from "../support/processes";
import { startProxy, startServer } from "../support/proxy";
import { startWatch } from "../support/service";

const withScript = (labels: boolean, url: string) =>
  startOrthanc({
    labels,
    OverwriteInstances: true,
    LuaScripts: [join(ROOT, "config/orthanc/matrixwatch.lua")],
    env: { MATRIXWATCH_NOTIFY_URL: url + NOTIFY, MATRIXWATCH_HINT_TOKEN: "h'i$nt" },
  });

test.each([
  ["orthanc", false],
  ["qido", true],
])("the Lua script brings new and overwritten instances to %s", async (source, labels) => {
  // The script must know an address before the watch has one.
  const relay = await startServer(async ({ path, headers, body, send }) =>
    send((await watch.call(path, { headers, body })).status),
  );
  const orthanc = await withScript(labels, relay.url);
  const flags = ["--source", source, "--api-token", "full", "--hint-token", "h'i$nt"];
  const watch = await startWatch(orthanc.url, [...NO_POLLS, ...flags]);
  await until(async () => (await watch.metric("backfill_listed")) === 1);
  const sound = registration(SOUND);
  const same = { study: studyOf(sound), series: seriesOf(sound), sop: uidOf(sound) };
  for (const [object, verdict] of [
    [sound, "pass"],
    [registration(SHEARED, same), "fail"],
  ]) {
    await orthanc.store(object);
    await until(async () => {
      const headers = { authorization: "Bearer full" };
      const { json } = await watch.call(`/api/v1/results/${same.sop}`, { headers });
      expect(json).toMatchObject({ verdict, origin: "live" });
    });
  }
});

test("a hint reaches what Orthanc's backfill has not come to, and leaves it in the backfill", async () => {
  const orthanc = await startOrthanc();
  const objects = [registration(SHEARED), registration(SHEARED), registration(SHEARED)];
  await orthanc.storeAll(objects);
  const noSweep = await startProxy(orthanc.url, ({ path }) => path.startsWith("/studies?"));
  const watch = await startWatch(noSweep.url, NO_POLLS);
  await watch.call(NOTIFY, { body: hintFor(objects[0]) });
  await watch.call(NOTIFY, { body: { studyInstanceUid: studyOf(objects[1]) } });
  await until(() => watch.settledAt(2));
  for (const object of objects.slice(0, 2))
    expect(await watch.result(uidOf(object))).toMatchObject({ origin: "backfill" });
});

describe.each([
  ["1.10", false],
  ["1.12", true],
])("Orthanc %s with the script", (_, labels) => {
  test("stores while every hint hangs, and sends only UIDs of registrations", async () => {
    const open = [];
    const hung = await startServer((exchange) => open.push(exchange));
    const orthanc = await withScript(labels, hung.url);
    const objects = [registration(), registration(), registration()];
    await orthanc.storeAll([ct(), registration(SOUND, { sop: '1"$(exit)' })]);
    for (const [i, object] of objects.entries()) {
      await orthanc.store(object);
      await until(() => open.length > i);
    }
    expect(open.map(({ response }) => response.closed)).toEqual([false, false, false]);
    expect(open.map(({ body }) => JSON.parse(body))).toEqual(objects.map(hintFor));
    await orthanc.stop("SIGKILL");
  });

  test("stores while nothing listens", async () => {
    const orthanc = await withScript(labels, `http://127.0.0.1:${await freePort()}`);
    await orthanc.storeAll(Array.from({ length: 30 }, () => registration()));
    expect((await orthanc.call("/statistics")).json.CountInstances).toBe(30);
    expect(orthanc.process.stderr).not.toMatch(/^E\d{4}/m);
  });
});
