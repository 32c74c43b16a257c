// A made-up Orthanc of any size, for what a real one on this machine is too slow to show.
import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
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
import { drained } from "./archive";
import { cpuSeconds, say, timed } from "./measure";

const PER_STUDY = 200;
const WORKING_SECONDS = 60;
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
const ledgerBytes = (watch) => statSync(join(watch.dataDir, "ledger.db")).size;

export async function backlog() {
  const total = 2_000_000;
  const [url, redis] = await Promise.all([startSyntheticOrthanc(total), startRedis()]);
  // With no workers at first, so that the whole archive is waiting when the work starts.
  const lister = await startWatch(url, ["--redis", redis.url, "--concurrency", "0"]);
  const peak = (watch) => `peak ${peakMb(watch.process.child.pid).toFixed(0)} MB`;
  const { s } = await timed(() =>
    until(async () => (await lister.metric("backfill_listed")) === 1, 3_600_000, 2000),
  );
  assert.equal(await lister.metric("backlog_instances"), total);
  say(`listing ${total} instances`, `${(total / s).toFixed(0)} a second; ${peak(lister)}`);
  await lister.stop();
  say("ledger, for each waiting instance", `${(ledgerBytes(lister) / total).toFixed(0)} bytes`);
  const watch = await startWatch(url, ["--redis", redis.url], { dataDir: lister.dataDir });
  await sleep(WORKING_SECONDS * 1000);
  say(
    `working on that backlog for ${WORKING_SECONDS} s`,
    `${await watch.metric("instances_total")} judged; ${peak(watch)}; Redis ${await redisPeakMb(redis)} MB`,
  );
}

/** Workers that answer at once leave the coordinator as the only limit. */
export async function coordinator() {
  const total = 400_000;
  const [url, redis] = await Promise.all([startSyntheticOrthanc(total), startRedis()]);
  const link = new RedisLink(redis.url, queueNameFor(baseOf(new URL(url)), {}));
  const stop = startWorkers(
    link,
    async ({ items }) => ({
      outcomes: items.map(() => ({ type: "judged", quick: true })),
      requests: items.map(() => ["ok", 0.001]),
    }),
    32,
  );
  const beating = setInterval(() => link.heartbeat({ role: "worker", slots: 32 }), 500);
  onCleanUp(() => (clearInterval(beating), stop().then(() => link.close())));
  const watch = await startWatch(url, ["--redis", redis.url, "--concurrency", "0"]);
  const { s } = await timed(() => drained(watch, total));
  const cpu = cpuSeconds(watch.process.child.pid);
  say(
    `coordinator alone, ${total} instances`,
    `${(total / s).toFixed(0)} a second, on ${((100 * cpu) / s).toFixed(0)}% of a core; Redis ${await redisPeakMb(redis)} MB`,
  );
  await watch.stop();
  const ledger = Ledger.open(watch.dataDir);
  const pragma = (name) => ledger.db.get(`PRAGMA ${name}`)[name];
  say(
    "ledger, for each instance without a matrix",
    `${(((pragma("page_count") - pragma("freelist_count")) * pragma("page_size")) / total).toFixed(0)} bytes`,
  );
  ledger.close();
}
