// The service compares pixels under --images, and draws them on request.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { largestDifference } from "../../src/geometry/matrix4";
import { startBrowser } from "../support/browser";
import { HEAD_POSE, heads } from "../support/heads";
import { uidOf } from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { deferred, until } from "../support/processes";
import { startProxy } from "../support/proxy";
import { scan } from "../support/scene";
import { jsonLines, matrixwatch, startWatch, startWorker } from "../support/service";
import { QUICK_COMPARISONS as QUICK } from "../support/watched-comparisons";

const SMALL = { size: [40, 46, 24], spacingMm: [5.4, 5.4, 9] };
const TOKEN = "a-token-for-the-picture";

const faultsOf = ({ findings }) => findings.filter(({ severity }) => severity !== "info");
const reasonOf = ({ comparison }) =>
  comparison.notCompared.find(({ rule }) => rule === "misaligned")?.reason;
const checked = (watch, object) =>
  until(async () => {
    const result = await watch.result(uidOf(object));
    return result.comparison.rules.includes("misaligned") && result;
  });

const [good, bad] = [heads(SMALL), heads(SMALL)];
let orthanc, badId;
beforeAll(async () => {
  orthanc = await startOrthanc();
  await orthanc.storeAll([...good.images, good.right, ...bad.images]);
  badId = await orthanc.store(bad.inverse);
});

test.each(["orthanc", "qido"])("scan --source %s names the slip, and only that", async (source) => {
  const args = ["scan", orthanc.url, "--source", source, "--images", "--format", "ndjson"];
  const reports = jsonLines((await matrixwatch(args)).stdout);
  const [right, inverse] = [good.right, bad.inverse].map((one) =>
    reports.find(({ sopInstanceUid }) => sopInstanceUid === uidOf(one)),
  );
  expect([right.verdict, right.comparison.rules]).toEqual([
    "pass",
    expect.arrayContaining(["misaligned"]),
  ]);
  expect(faultsOf(inverse)).toMatchObject([{ rule: "misaligned", slip: "inverse" }]);
  expect(largestDifference(faultsOf(inverse)[0].meant, HEAD_POSE)).toBeLessThan(0.001);
});

test("a worker's finding reaches the tag, is drawn behind the guard, and leaves no pixel behind", async () => {
  const [redis, browser] = await Promise.all([startRedis(), startBrowser()]);
  const monitor = await redis.client.monitor();
  let trafficBytes = 0;
  monitor.on("monitor", (_, words) => (trafficBytes += words.join("").length));
  const args = [
    ...QUICK,
    "--images",
    "--redis",
    redis.url,
    "--concurrency",
    "0",
    "--api-token",
    TOKEN,
  ];
  const [watch] = await Promise.all([
    startWatch(orthanc.url, args),
    startWorker(orthanc.url, redis.url),
  ]);
  await until(async () => (await orthanc.tagOf(badId)) === "warn");

  const path = `/api/v1/results/${uidOf(bad.inverse)}/overlay.png`;
  const headers = { authorization: `Bearer ${TOKEN}` };
  expect((await watch.call(path)).status).toBe(401);
  const before = trafficBytes;
  const picture = await watch.call(path, { headers });
  expect(picture).toMatchObject({
    status: 200,
    headers: { "content-type": "image/png", "cache-control": "no-store" },
  });
  expect(trafficBytes - before).toBeLessThan(picture.bytes.length);
  monitor.disconnect();
  expect((await watch.call(`${path}?path=Other`, { headers })).status).toBe(404);
  expect((await watch.call(`${path}?plane=oblique`, { headers })).status).toBe(400);

  const page = await browser.newPage({ extraHTTPHeaders: headers });
  await page.goto(`${watch.url}/result?uid=${uidOf(bad.inverse)}`);
  const axial = page.locator("[data-plane=axial][data-shown]");
  const start = Number(await axial.getAttribute("data-shown"));
  const shots = async () => [
    await axial.locator("img").first().screenshot(),
    await axial.locator("img").last().screenshot(),
  ];
  const [stored, meant] = await shots();
  await page.getByLabel("Slice, axial").press("ArrowRight");
  await page.locator(`[data-plane=axial][data-shown="${start + 1}"]`).waitFor();
  expect([stored.equals(meant), stored.equals((await shots())[0])]).toEqual([false, false]);
  expect(await page.locator(".arrow-suspect").count()).toBe(1);

  await watch.stop();
  for (const name of readdirSync(watch.dataDir))
    expect(readFileSync(join(watch.dataDir, name)).includes("IDAT")).toBe(false);
});

test("verdicts do not wait for pixels, which are read once, and a deleted series ends the finding", async () => {
  const own = await startOrthanc();
  const { images, inverse, mr } = heads(SMALL);
  const ids = await Promise.all(images.map((image) => own.store(image)));
  const held = deferred();
  // Headers are read from the first, the middle and the last slice, and from that with the lowest id.
  const unsampled = ids.slice(1, 3).sort().at(-1);
  const isUnsampledSlice = ({ path }) => path === `/instances/${unsampled}/file`;
  const proxy = await startProxy(
    own.url,
    async (exchange) => isUnsampledSlice(exchange) && (await held.promise),
  );
  const watch = await startWatch(proxy.url, [...QUICK, "--images", "--scope", "likely"]);
  await own.store(inverse);
  await until(
    async () => proxy.seen.some(isUnsampledSlice) && !!reasonOf(await watch.result(uidOf(inverse))),
  );
  const waiting = await watch.result(uidOf(inverse));
  expect([waiting.verdict, reasonOf(waiting)]).toEqual([
    "pass",
    "The image check has not run yet.",
  ]);
  const other = heads({ size: [4, 4, 3] }).right;
  await own.store(other);
  await until(async () => !!(await watch.result(uidOf(other))).comparison);
  held.resolve();
  expect(await checked(watch, inverse)).toMatchObject({ verdict: "warn", open: true });

  const readings = proxy.seen.filter(isUnsampledSlice).length;
  await watch.stop();
  await watch.start();
  await own.storeAll(scan({ patientId: mr.patientId, study: mr.study, frame: mr.frame }).images);
  await until(async () => (await watch.result(uidOf(inverse))).comparison.series.length === 3);
  expect((await watch.result(uidOf(inverse))).verdict).toBe("warn");
  expect(proxy.seen.filter(isUnsampledSlice)).toHaveLength(readings);

  const [{ Path }] = (await own.call("/tools/lookup", { body: mr.series })).json;
  await own.call(Path, { method: "DELETE" });
  await until(async () => (await watch.result(uidOf(inverse))).verdict === "pass");
});

test.each([
  // Four slices are stored at a time, so any of those may be the one that is listed and read first.
  ["the image check", 6, /^The images could not be read from the archive.*500/],
  ["the comparison of headers", 0, /^The archive could not be read for the comparison.*500/],
])(
  "a slice that %s cannot get gives 'not compared', and the verdict stays",
  async (_, slice, reason) => {
    const proxy = await startProxy(
      orthanc.url,
      ({ path, send }) => path.endsWith(uidOf(bad.ct.images[slice])) && send(500),
    );
    const args = [
      "--source",
      "qido",
      "--scope",
      "likely",
      "--images",
      "--max-attempts",
      "1",
      "--format",
      "ndjson",
    ];
    const { status, stdout } = await matrixwatch(["scan", proxy.url, ...args]);
    const report = jsonLines(stdout).find((one) => one.sopInstanceUid === uidOf(bad.inverse));
    expect([status, report.verdict, report.comparison.rules.includes("misaligned")]).toEqual([
      0,
      "pass",
      false,
    ]);
    expect(reasonOf(report)).toMatch(reason);
  },
);
