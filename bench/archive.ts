import assert from "node:assert/strict";
import { request } from "../test/support/http";
import { startOrthanc, startRedis } from "../test/support/peers";
import { cleanUp, cleanUpMark, inParallel, until } from "../test/support/processes";
import { matrixwatch, startWatch, startWorker } from "../test/support/service";
import { SIZES, workload } from "./data";
import { startLink } from "./link";
import { assertFinds, baseline, median, say, seconds, timed, times } from "./measure";

const GIGABIT = 125e6;

export async function filledOrthanc(slices, side, options = {}) {
  const orthanc = await startOrthanc(options);
  const failures = [];
  await orthanc.storeAll({ values: () => workload(slices, side, failures) });
  const ids = (await orthanc.call("/instances")).json;
  return { orthanc, failures, ids };
}

/** Asks rarely until the end is near, since a scrape takes processor time from what is measured. */
export async function drained(watch, total) {
  await until(async () => (await watch.metric("instances_total")) >= total - 1500, 3_600_000, 500);
  await until(() => watch.settledAt(total), 600_000, 100);
}

async function scan(url, failures, ...args) {
  const result = await timed(() => matrixwatch(["scan", url, "--format", "ndjson", ...args]));
  assertFinds(failures, result.value);
  return result;
}

const download = (url, ids) =>
  timed(() => inParallel(ids, 4, (id) => request(`${url}/instances/${id}/file`)));

export async function scans() {
  for (const [size, side] of Object.entries(SIZES)) {
    const mark = cleanUpMark();
    const [{ orthanc, failures, ids }, redis] = await Promise.all([
      filledOrthanc(size === "32 KB" ? 10_000 : 6000, side),
      startRedis(),
    ]);
    const theirs = await baseline("metadata.py", `${orthanc.url}/dicom-web`);
    assertFinds(failures, theirs.value);
    const report = (what, { s }, more = "") =>
      say(`${what}, ${size}`, `${seconds(s)}: ${times(theirs.s / s)}${more}`);
    report(`metadata script, ${ids.length} instances`, theirs);
    report("bare download, four at a time", await download(orthanc.url, ids));
    const all = await median(3, () => scan(orthanc.url, failures));
    report("scan --scope all", all);
    report(
      "scan --scope likely",
      await median(3, () => scan(orthanc.url, failures, "--scope", "likely")),
    );
    const watched = await median(3, async () => {
      let watch;
      const result = await timed(async () => {
        watch = await startWatch(orthanc.url, ["--redis", redis.url], { ready: false });
        await drained(watch, ids.length);
      });
      assert.equal(await watch.metric("open_failures"), failures.length);
      await watch.stop();
      return result;
    });
    report(
      "watch on BullMQ, from its launch",
      watched,
      `; ${times(watched.s / all.s)} the time of scan`,
    );
    if (size === "32 KB")
      report("scan --source qido", await scan(orthanc.url, failures, "--source", "qido"));
    await cleanUp(mark);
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
