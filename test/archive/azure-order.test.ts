// Several loops read Azure's change feed, and an older page must not undo a newer one. On the fake.
import { setTimeout as sleep } from "node:timers/promises";
import { startFakeArchive } from "../support/fake-archive";
import { SHEARED, registration, uidOf } from "../support/objects";
import { until } from "../support/processes";
import { startProxy } from "../support/proxy";
import { startWatch } from "../support/service";

test("a late page of the backfill does not close a failure that was sent again", async () => {
  const object = registration(SHEARED);
  const fake = await startFakeArchive({ changeFeed: "v1" }, [object]);
  fake.remove(object);
  let held = false;
  const proxy = await startProxy(new URL(fake.url).origin, async ({ query, send }, upstream) => {
    if (held || query.get("offset") !== "0") return false;
    held = true;
    const { json } = await upstream();
    fake.add(object);
    // This is time enough for the poll to overtake the page, if it may.
    await sleep(1500);
    return send(200, json);
  });
  const watch = await startWatch(`${proxy.url}/v1`, ["--poll-interval", "100ms"]);
  await until(async () => (await watch.call("/api/v1/status")).json.backfill.complete);
  await until(() => watch.settledAt(1));
  expect(await watch.result(uidOf(object))).toMatchObject({ open: true, deletedAt: null });
});
