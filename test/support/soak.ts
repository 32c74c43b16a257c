// Kills every part of the system at random while instances arrive, then checks every promise.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { IMPRECISE, SHEARED, SOUND, ct, registration, uid, uidOf } from "./objects";
import { startOrthanc, startRedis } from "./peers";
import { inParallel, until } from "./processes";
import { seeded } from "./random";
import { startWatch, startWorker } from "./service";

export function mixedObjects(length, below) {
  let place;
  return Array.from({ length }, (_, i) => {
    if (i % 50 === 0) place = { study: uid(), series: uid() };
    const kinds = [
      () => [registration(SHEARED, { study: place.study }), "fail"],
      () => [ct({ ...place, matrix: SHEARED }), "fail"],
      () => [registration(IMPRECISE, { study: place.study }), "warn"],
      ...Array(3).fill(() => [registration(SOUND, { study: place.study }), "pass"]),
    ];
    const [object, verdict] = kinds[below(40)]?.() ?? [ct(place), "no_matrix"];
    return { object, verdict, id: undefined };
  });
}

/** Every instance has its verdict and its tag, is counted once, and each failure has one SR. */
export async function assertKept(orthanc, watch, arrivals, timeoutMs = 90_000) {
  await until(() => watch.settledAt(arrivals.length), timeoutMs, 250);
  for (const verdict of ["pass", "warn", "fail", "no_matrix", "error"]) {
    const expected = arrivals.filter((arrival) => arrival.verdict === verdict).length;
    assert.equal(
      await watch.metric("instances_total", { verdict }),
      expected,
      `the count of ${verdict}`,
    );
  }
  await inParallel(arrivals, 4, async ({ id, verdict }) =>
    assert.equal(await orthanc.tagOf(id), verdict === "no_matrix" ? null : verdict),
  );
  const reported = [];
  for (const id of await orthanc.structuredReports()) {
    const tags = (await orthanc.call(`/instances/${id}/tags?simplify`)).json;
    reported.push(tags.ContentSequence[0].ReferencedSOPSequence[0].ReferencedSOPInstanceUID);
  }
  const failures = arrivals
    .filter(({ verdict }) => verdict === "fail")
    .map(({ object }) => uidOf(object));
  assert.equal(reported.sort().join(), failures.sort().join());
}

export async function soak({ instances, kills, seed, pauseMs, postgres = false }) {
  const below = seeded(seed);
  const [orthanc, redis] = await Promise.all([startOrthanc({ postgres }), startRedis()]);
  const arrivals = mixedObjects(instances, below);
  const store = (arrival) => until(async () => (arrival.id = await orthanc.store(arrival.object)));
  const atStart = Math.floor(instances / 5);
  await inParallel(arrivals.slice(0, atStart), 4, store);
  const watch = await startWatch(
    orthanc.url,
    ["--redis", redis.url, "--concurrency", "2", "--write-back", "tags,sr"],
    { ready: false },
  );
  const workers = await Promise.all(
    [1, 2].map(() => startWorker(orthanc.url, redis.url, [], { ready: false })),
  );
  await until(async () => (await watch.call("/readyz")).status === 200);

  const kill = (server) => server.stop("SIGKILL").then(() => server.start());
  const faults = {
    coordinator: () => kill(watch),
    worker: () => kill(workers[below(2)]),
    redis: () => kill(redis),
    orthanc: () => kill(orthanc),
    flushall: () => redis.client.flushall(),
  };
  const names = Object.keys(faults);
  const tally = Object.fromEntries(names.map((name) => [name, 0]));
  const share = Math.ceil((instances - atStart) / kills);
  let killedBusy = 0;
  for (let round = 0; round < kills; round++) {
    // The first rounds take each fault once, so that a short run misses none.
    const name = names[round] ?? names[below(names.length)];
    const storing = inParallel(
      arrivals.slice(atStart + round * share, atStart + (round + 1) * share),
      2,
      store,
    );
    await sleep(below(pauseMs));
    const counted = await watch.metric("instances_total");
    if (
      counted < arrivals.filter(({ id }) => id).length ||
      (await watch.metric("write_backs_pending")) > 0
    )
      killedBusy++;
    await faults[name]();
    tally[name]++;
    await storing;
  }
  const lastFault = Date.now();
  await until(() => watch.settledAt(instances), 600_000, 250);
  const settledSeconds = (Date.now() - lastFault) / 1000;
  await assertKept(orthanc, watch, arrivals);
  return {
    instances,
    kills: tally,
    killedBusy,
    failures: arrivals.filter(({ verdict }) => verdict === "fail").length,
    settledSeconds,
  };
}
