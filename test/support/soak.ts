// Kills every part of the system at random while instances arrive, then checks every promise.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { IMPRECISE, PATIENT, SHEARED, SOUND, ct, registration, uid, uidOf } from "./objects";
import { startOrthanc, startRedis } from "./peers";
import { inParallel, until } from "./processes";
import { seeded } from "./random";
import { register, scan, shifted } from "./scene";
import { startWatch, startWorker } from "./service";
import { startWebhookReceiver } from "./webhook-receiver";

/** Of the instances, about one in this many belongs to a patient with two scans and their registration. */
const SCENE_SHARE = 10;
const OBJECTS_IN_A_SCENE = 9;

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

/** Every second registration misses its images. It passes first, and then its comparison warns. */
function sceneObjects(scenes) {
  return Array.from({ length: scenes }, (_, i) => {
    const patientId = `${PATIENT.id}-${i}`;
    const [moving, fixed] = [scan({ patientId }), scan({ patientId })];
    const isSuspect = i % 2 === 0;
    const object = register(moving, fixed, [shifted(isSuspect ? 900 : 0)]);
    return [
      { object, verdict: isSuspect ? "warn" : "pass", isSuspect },
      ...[...moving.images, ...fixed.images].map((image) => ({
        object: image,
        verdict: "no_matrix",
      })),
    ];
  }).flat();
}

/** A suspect registration is counted under both of its verdicts. */
const verdictsOf = (arrivals) =>
  arrivals.flatMap(({ verdict, isSuspect }) => (isSuspect ? ["pass", verdict] : verdict));

/** Each live failure and suspect is in one message, however often that message was sent. */
async function assertTold(webhook, live) {
  const expected = {
    failures: live.filter(({ verdict }) => verdict === "fail").length,
    suspects: live.filter(({ isSuspect }) => isSuspect).length,
  };
  const told = (field) =>
    webhook.messages("results.opened").reduce((sum, { data }) => sum + data[field], 0);
  await until(
    () =>
      assert.deepEqual({ failures: told("failures"), suspects: told("suspects") }, expected) ??
      true,
  );
  assert(webhook.attempts.every(({ signed }) => signed));
}

/** Every instance has its verdict and its tag, is counted once, and each failure has one SR. */
export async function assertKept(orthanc, watch, arrivals, timeoutMs = 90_000) {
  const verdicts = verdictsOf(arrivals);
  await until(() => watch.settledAt(verdicts.length), timeoutMs, 250);
  for (const verdict of ["pass", "warn", "fail", "no_matrix", "error"]) {
    const expected = verdicts.filter((one) => one === verdict).length;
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
  const [orthanc, redis, webhook] = await Promise.all([
    startOrthanc({ postgres }),
    startRedis(),
    startWebhookReceiver(),
  ]);
  const scenes = sceneObjects(Math.floor(instances / SCENE_SHARE / OBJECTS_IN_A_SCENE));
  const arrivals = mixedObjects(instances - scenes.length, below);
  const store = (arrival) => until(async () => (arrival.id = await orthanc.store(arrival.object)));
  const atStart = Math.floor(instances / 5);
  // The objects of one scene arrive in any order, with kills in between.
  for (const arrival of scenes)
    arrivals.splice(atStart + below(arrivals.length - atStart), 0, arrival);
  await inParallel(arrivals.slice(0, atStart), 4, store);
  const watch = await startWatch(
    orthanc.url,
    [
      "--redis",
      redis.url,
      "--concurrency",
      "2",
      "--write-back",
      "tags,sr",
      "--context-delay",
      "2s",
      "--notify-delay",
      "1s",
      ...webhook.flags,
    ],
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
  await until(() => watch.settledAt(verdictsOf(arrivals).length), 600_000, 250);
  await until(async () => (await watch.metric("comparisons_pending")) === 0, 600_000, 250);
  const settledSeconds = (Date.now() - lastFault) / 1000;
  await assertKept(orthanc, watch, arrivals);
  await assertTold(webhook, arrivals.slice(atStart));
  return {
    instances,
    kills: tally,
    killedBusy,
    failures: arrivals.filter(({ verdict }) => verdict === "fail").length,
    suspects: scenes.filter(({ isSuspect }) => isSuspect).length,
    messages: webhook.messages("results.opened").length,
    settledSeconds,
  };
}
