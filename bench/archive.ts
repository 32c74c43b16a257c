// Audits and backfills of a real Orthanc, beside the scripts that one would write instead.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { join } from "node:path";
import Sqlite from "libsql";
import { LEDGER_FILE } from "../src/ledger/database";
import { request } from "../test/support/http";
import { peakMb } from "../test/support/large";
import { SHEARED, ct, uid } from "../test/support/objects";
import { startOrthanc, startRedis } from "../test/support/peers";
import { cleanUp, cleanUpMark, inParallel, until } from "../test/support/processes";
import { matrixwatch, startWatch, startWorker } from "../test/support/service";
import { SIZES, workload } from "./data";
import { startLink } from "./link";
import {
  assertFinds,
  baseline,
  median,
  medianRun,
  percentile,
  runsInTurn,
  say,
  seconds,
  sizeFrom,
  timed,
  times,
} from "./measure";

const GIGABIT = 125e6;
const SLICES = sizeFrom("BENCH_SLICES", 10_000);
const LARGE_SHARE = 0.2;
/** For `watch` against `scan`. Single runs differ by more than the two commands do. */
const TURNS = sizeFrom("BENCH_TURNS", 21);

export async function filledOrthanc(slices, side, options = {}) {
  const orthanc = await startOrthanc(options);
  const failures = [];
  await orthanc.storeAll({ values: () => workload(slices, side, failures) });
  const ids = (await orthanc.call("/instances")).json;
  return { orthanc, failures, ids };
}

const NEAR_THE_END = 0.85;
const RARE_LOOK_MS = 150;
const LEFT = `SELECT (SELECT total(n) FROM totals WHERE name = 'instances') AS judged,
  (SELECT total(n) FROM task_counts) + (SELECT count(*) FROM wanted_comparisons) AS tasks`;

/**
 * Looks into the ledger, because each scrape would take processor time from what is measured. Each
 * look takes some too, so they are rare until the end is near.
 */
export async function drained(watch, total) {
  const ledger = new Sqlite(join(watch.dataDir, LEDGER_FILE));
  const statement = ledger.prepare(LEFT);
  await until(
    async () => {
      const [{ judged, tasks }] = statement.all() as { judged: number; tasks: number }[];
      if (judged < NEAR_THE_END * total) await sleep(RARE_LOOK_MS);
      return judged === total && tasks === 0;
    },
    3_600_000,
    10,
  ).finally(() => ledger.close());
}

async function scan(url, failures, ...args) {
  const result = await timed(() => matrixwatch(["scan", url, "--format", "ndjson", ...args]));
  assertFinds(failures, result.value);
  return result;
}

async function backfill(url, redisUrl, total, failures) {
  let watch;
  const result = await timed(async () => {
    watch = await startWatch(url, ["--redis", redisUrl], { ready: false });
    await drained(watch, total);
  });
  await watch.settledAt(total);
  assert.equal(await watch.metric("open_failures"), failures.length);
  await watch.stop();
  return result;
}

const download = (url, ids) =>
  timed(() => inParallel(ids, 4, (id) => request(`${url}/instances/${id}/file`)));

export async function scans() {
  for (const [size, side] of Object.entries(SIZES)) {
    const mark = cleanUpMark();
    const [{ orthanc, failures, ids }, redis] = await Promise.all([
      filledOrthanc(size === "32 KB" ? SLICES : LARGE_SHARE * SLICES, side),
      startRedis(),
    ]);
    const run = async (script) => {
      const result = await baseline(script, `${orthanc.url}/dicom-web`);
      assertFinds(failures, result.value);
      return result;
    };
    const byInstance = await run("metadata.py");
    const alone = { s: Number(byInstance.value.stderr) };
    const bySeries = await run("series.py");
    const bare = await download(orthanc.url, ids);
    say(`script by instance, ${ids.length} of ${size}`, seconds(byInstance.s));
    say(`its metadata requests alone, ${size}`, seconds(alone.s));
    say(`script by series, ${size}`, seconds(bySeries.s));
    say(`bare download, four at a time, ${size}`, seconds(bare.s));
    const report = (what, { s }) =>
      say(
        `${what}, ${size}`,
        `${seconds(s)}: ${times(alone.s / s)} the requests alone, ${times(bySeries.s / s)} the script by series, ${times(bare.s / s)} the download`,
      );
    const [scanned, watched] = await runsInTurn(
      TURNS,
      () => scan(orthanc.url, failures),
      () => backfill(orthanc.url, redis.url, ids.length, failures),
    );
    report("scan --scope all", medianRun(scanned));
    report(
      "scan --scope likely",
      await median(3, () => scan(orthanc.url, failures, "--scope", "likely")),
    );
    report("watch on BullMQ, from its launch", medianRun(watched));
    // The machine's speed drifts, so each watch is set against the scan just before it.
    const ratios = watched.map(({ s }, i) => s / scanned[i].s);
    const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => times(percentile(ratios, share)));
    say("its time against scan, turn by turn", `${middle}; the middle half is ${low} to ${high}`);
    // The scripts compare no registration with its images, so the second of these is their like.
    for (const more of [[], ["--context", "off"]]) {
      const args = ["--source", "qido", ...more];
      report(`scan ${args.join(" ")}`, await median(3, () => scan(orthanc.url, failures, ...args)));
      const link = await startLink(orthanc.url);
      await scan(link.url, failures, ...args);
      const each = (n) => ((1000 * n) / ids.length).toFixed(1);
      say(
        "the same, for 1,000 instances",
        `${each(link.requests)} requests, ${each(link.bytes / 1e6)} MB`,
      );
    }
    await cleanUp(mark);
  }
}

/** One series is screened in one reply: as bytes at the first size, and as metadata at the second. */
export async function longSeries() {
  for (const [what, side] of [
    ["28 KB", 118],
    ["135 KB", 260],
  ] as const) {
    const peaks = [];
    for (const length of [500, 5000]) {
      const mark = cleanUpMark();
      const orthanc = await startOrthanc();
      const place = { study: uid(), series: uid(), side };
      await orthanc.storeAll({
        *values() {
          for (let i = 1; i <= length; i++) yield ct({ ...place, matrix: i === length && SHEARED });
        },
      });
      const watch = await startWatch(orthanc.url, ["--source", "qido"]);
      await drained(watch, length);
      assert.equal(await watch.metric("open_failures"), 1);
      peaks.push(peakMb(watch.process.child.pid).toFixed(0));
      await cleanUp(mark);
    }
    say(`qido, series of 500 and 5,000 slices of ${what}`, `peak ${peaks.join(" and ")} MB`);
  }
}

export async function gigabit() {
  for (const [size, labels] of [
    ["32 KB", false],
    ["512 KB", false],
    ["512 KB", true],
  ] as const) {
    const mark = cleanUpMark();
    const { orthanc, failures, ids } = await filledOrthanc(3000, SIZES[size], { labels });
    const { Version } = (await orthanc.call("/system")).json;
    const link = await startLink(orthanc.url, { bytesPerSecond: GIGABIT });
    const report = (what, { s }) => {
      say(
        `${what}, ${size}, Orthanc ${Version}`,
        `${(ids.length / s).toFixed(0)} a second, ${(link.bytes / ids.length / 1000).toFixed(1)} KB an instance`,
      );
      link.bytes = 0;
    };
    report("scan", await scan(link.url, failures));
    report("scan --screen bytes", await scan(link.url, failures, "--screen", "bytes"));
    report("whole files", await download(link.url, ids));
    await cleanUp(mark);
  }
}

export async function scaleOut() {
  const [{ orthanc, ids }, redis] = await Promise.all([
    filledOrthanc(4000, SIZES["32 KB"]),
    startRedis(),
  ]);
  const link = await startLink(orthanc.url, { latencyMs: 40 });
  let single;
  for (const count of [1, 2, 4]) {
    const workers = await Promise.all(
      Array.from({ length: count }, () => startWorker(link.url, redis.url)),
    );
    const watch = await startWatch(link.url, ["--redis", redis.url, "--concurrency", "0"]);
    const { s } = await timed(() => drained(watch, ids.length));
    single ??= s;
    say(
      `${count} worker processes, 40 ms away`,
      `${(ids.length / s).toFixed(0)} a second: ${times(single / s)}`,
    );
    await Promise.all([watch, ...workers].map((one) => one.stop()));
  }
}
