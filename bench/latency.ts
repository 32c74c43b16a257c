// The time from storing a bad registration to its tag, when idle and behind a backlog.
import { setTimeout as sleep } from "node:timers/promises";
import { peakMb } from "../test/support/large";
import { SHEARED, registration } from "../test/support/objects";
import { startRedis } from "../test/support/peers";
import { until } from "../test/support/processes";
import { seeded } from "../test/support/random";
import { startWatch } from "../test/support/service";
import { filledOrthanc } from "./archive";
import { SIZES } from "./data";
import { cpuSeconds, percentile, say, seconds, timed, times } from "./measure";

const IDLE_SECONDS = 60;

async function idleCost(watch) {
  const { pid } = watch.process.child;
  const before = cpuSeconds(pid);
  await sleep(IDLE_SECONDS * 1000);
  return `${((100 * (cpuSeconds(pid) - before)) / IDLE_SECONDS).toFixed(2)}% of a core, ${peakMb(pid, "VmRSS").toFixed(0)} MB`;
}

export async function latency() {
  const [{ orthanc }, redis] = await Promise.all([
    filledOrthanc(20_000, SIZES["32 KB"]),
    startRedis(),
  ]);
  const below = seeded(1);
  /** Stores bad registrations at random moments, and times each from its store to its tag. */
  const sample = async (goOn) => {
    const waits = [];
    for (; await goOn(waits.length); await sleep(100 + below(200))) {
      const id = await orthanc.store(registration(SHEARED));
      waits.push(timed(() => until(async () => (await orthanc.tagOf(id)) === "fail", 120_000, 25)));
    }
    const all = (await Promise.all(waits)).map(({ s }) => s);
    return { p95: percentile(all, 0.95), count: all.length };
  };
  for (const [queue, args] of Object.entries({
    "in-process": [],
    BullMQ: ["--redis", redis.url],
  })) {
    const watch = await startWatch(orthanc.url, args);
    const { value: busy, s: backlog } = await timed(() =>
      sample(
        async (n) =>
          n % 3 > 0 || (await watch.metric("instances_total", { verdict: "no_matrix" })) < 20_000,
      ),
    );
    const peak = peakMb(watch.process.child.pid);
    const idle = await sample((n) => n < 60);
    say(
      `${queue}: p95 to the tag behind 20,000`,
      `${seconds(busy.p95)} (${busy.count} stores); first in, first out ${seconds(backlog)}`,
    );
    say(
      `${queue}: p95 when idle`,
      `${seconds(idle.p95)} (${idle.count} stores): busy is ${times(busy.p95 / idle.p95)}`,
    );
    say(`${queue}: peak memory, backlog of 20,000`, `${peak.toFixed(0)} MB`);
    await sleep(30_000);
    say(`${queue}: idle after that`, await idleCost(watch));
    await watch.stop();
  }
}
