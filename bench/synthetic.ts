// A made-up Orthanc of any size, for what a real one on this machine is too slow to show.
import { hash } from "node:crypto";
import { statSync } from "node:fs";
import { join } from "node:path";
import { baseOf } from "../src/archive/http/http";
import { Ledger } from "../src/ledger/ledger";
import { startWorkers } from "../src/queue/bullmq-workers";
import { RedisLink } from "../src/queue/redis";
import { queueNameFor } from "../src/queue/queue-name";
import { encode } from "../test/support/dicom";
import { peakMb } from "../test/support/large";
import { STORAGE, ct } from "../test/support/objects";
import { startRedis } from "../test/support/peers";
import { onCleanUp, until } from "../test/support/processes";
import { startServer } from "../test/support/proxy";
import { startWatch } from "../test/support/service";
import { cpuSeconds, say, sizeFrom, times } from "./measure";

const PER_STUDY = 200;
const SLOTS = 8;
/** Longer than any rest of the listing. */
const STILL_MS = 6000;
const [STUDY, SERIES, INSTANCE] = ["a", "b", "c"];
/** As scattered as Orthanc's own ids, with the level and the number at the end. */
const idOf = (level, n) => `${hash("md5", level + n)}-${level}${`${n}`.padStart(10, "0")}`;
const uidFor = (level, n) =>
  `1.2.826.0.1.3680043.10.999.${level.charCodeAt(0)}.123456789012345.${n}`;

async function startSyntheticOrthanc(total) {
  const file = encode(ct());
  const describe = (id) => {
    const n = Number(id.slice(-10));
    if (id.at(-11) === SERIES) {
      const Instances = Array.from({ length: PER_STUDY }, (_, i) =>
        idOf(INSTANCE, n * PER_STUDY + i),
      );
      return {
        ID: id,
        ParentStudy: idOf(STUDY, n),
        MainDicomTags: { SeriesInstanceUID: uidFor(SERIES, n), Modality: "CT" },
        Instances,
      };
    }
    const Metadata = { SopClassUid: `${STORAGE}.2`, ReceptionDate: "20200101T000000" };
    return {
      ID: id,
      ParentSeries: idOf(SERIES, Math.floor(n / PER_STUDY)),
      FileUuid: id.slice(0, 36),
      FileSize: file.length,
      MainDicomTags: { SOPInstanceUID: uidFor(INSTANCE, n) },
      Metadata,
    };
  };
  const studies = (since, limit) =>
    Array.from(
      { length: Math.max(0, Math.min(limit, total / PER_STUDY - since)) },
      (_, i) => since + i,
    ).map((n) => ({
      ID: idOf(STUDY, n),
      MainDicomTags: { StudyInstanceUID: uidFor(STUDY, n) },
      Series: [idOf(SERIES, n)],
    }));
  const server = await startServer(({ path, query, body, send }) => {
    server.seen.length = 0;
    const routes = {
      "/system": () => ({ ApiVersion: 17, Version: "synthetic" }),
      "/tools/now": () => "20260101T000000",
      "/changes": () => ({ Changes: [], Done: true, Last: 0 }),
      "/statistics": () => ({ CountInstances: total }),
      "/studies": () => studies(Number(query.get("since")), Number(query.get("limit"))),
      "/tools/bulk-content": () => JSON.parse(body.toString()).Resources.map(describe),
    };
    send(200, routes[path.split("?")[0]]?.() ?? file);
  });
  return server.url;
}

const redisPeakMb = async (redis) =>
  (Number(/used_memory_peak:(\d+)/.exec(await redis.client.info("memory"))[1]) / 1e6).toFixed(1);
const fileBytes = (watch, name) =>
  statSync(join(watch.dataDir, name), { throwIfNoEntry: false })?.size ?? 0;

/** Workers that answer at once leave the coordinator and its ledger as the only limit. */
function startInstantWorkers(url, redis) {
  const link = new RedisLink(redis.url, queueNameFor(baseOf(new URL(url)), {}));
  const answer = async ({ items }) => ({
    outcomes: items.map(() => ({ type: "judged", quick: true })),
    requests: items.map(() => ["ok", 0.001]),
  });
  const stop = startWorkers(link, answer, SLOTS);
  const beating = setInterval(() => link.heartbeat({ role: "worker", slots: SLOTS }), 500);
  onCleanUp(() => (clearInterval(beating), stop().then(() => link.close())));
}

/** Steps without a verdict are left out: start-up and the search for carriers would flatter the end. */
function ratesBetween(samples, from, to) {
  const steps = samples
    .slice(1)
    .map((after, i) => [samples[i], after])
    .filter(([a, b]) => a.judged > 0 && b.judged > Math.max(a.judged, from) && a.judged < to);
  const sum = (field) => steps.reduce((all, [a, b]) => all + b[field] - a[field], 0);
  return { perSecond: sum("judged") / sum("s"), perCpuSecond: sum("judged") / sum("cpu") };
}

export async function backlog() {
  const total = sizeFrom("BENCH_INSTANCES", 2_000_000);
  const [url, redis] = await Promise.all([startSyntheticOrthanc(total), startRedis()]);
  const watch = await startWatch(url, ["--redis", redis.url, "--concurrency", "0"]);
  const { pid } = watch.process.child;
  // Instant workers keep up with any listing, so it first gets the chance to run ahead of them.
  let waiting = 0;
  const hasStopped = async () => {
    const before = waiting;
    waiting = await watch.metric("backlog_instances");
    return waiting > 0 && waiting === before;
  };
  await until(hasStopped, 3_600_000, STILL_MS);
  say("with no worker, the listing stops at", `${waiting} instances`);
  const samples = [];
  startInstantWorkers(url, redis);
  const started = performance.now();
  const sample = async () => {
    const judged = await watch.metric("instances_total");
    const bytes = fileBytes(watch, "ledger.db") + fileBytes(watch, "ledger.db-wal");
    samples.push({ judged, bytes, s: (performance.now() - started) / 1000, cpu: cpuSeconds(pid) });
    return judged >= total;
  };
  await until(sample, 3_600_000, 500);
  await until(() => watch.settledAt(total));
  const { s, cpu } = samples.at(-1);
  say(
    `listing and recording ${total} instances`,
    `${(total / s).toFixed(0)} a second, on ${((100 * cpu) / s).toFixed(0)}% of a core; peak ${peakMb(pid).toFixed(0)} MB; Redis ${await redisPeakMb(redis)} MB`,
  );
  const first = ratesBetween(samples, 0, 0.1 * total);
  const last = ratesBetween(samples, 0.9 * total, total);
  say(
    "last tenth against first tenth",
    `${last.perSecond.toFixed(0)} and ${first.perSecond.toFixed(0)} a second: ${times(last.perSecond / first.perSecond)}; by processor time ${times(last.perCpuSecond / first.perCpuSecond)}`,
  );
  await watch.stop();
  const ledger = Ledger.open(watch.dataDir);
  const pragma = (name) => ledger.db.get(`PRAGMA ${name}`)[name];
  const final = (pragma("page_count") - pragma("freelist_count")) * pragma("page_size");
  ledger.close();
  const peak = Math.max(...samples.map(({ bytes }) => bytes));
  say(
    "ledger: peak with its log, against final size",
    `${(peak / 1e6).toFixed(1)} and ${(final / 1e6).toFixed(1)} MB: ${times(peak / final)}`,
  );
  say("ledger, for each instance without a matrix", `${(final / total).toFixed(0)} bytes`);
}
