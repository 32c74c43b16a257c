// Text from a DICOM file stays text wherever it is shown.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { encode } from "../support/dicom";
import { startFakeArchive } from "../support/fake-archive";
import { PATIENT, SHEARED, ct, registration, uidOf } from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { onCleanUp, run, scratchFile, until } from "../support/processes";
import { jsonLines, matrixwatch, startWatch, startWorker } from "../support/service";

const NASTY = '=cmd|"/c"!A1<img src=x onerror=alert(1)>\x1b[2J\x9b31m\r\n../{}';
const hostile = (more = {}) =>
  registration(SHEARED, {
    type: `@${NASTY}`,
    manufacturer: NASTY,
    model: "+1;-2",
    version: "'\"&",
    ...more,
  });
// eslint-disable-next-line no-control-regex -- these are what must not appear
const CONTROLS = /[\x00-\x09\x0b-\x1f\x7f-\x9f]/;

async function csvCells(text) {
  const script = "import csv,json,sys;print(json.dumps(list(csv.reader(sys.stdin))))";
  return JSON.parse((await run("/usr/bin/python3", ["-c", script], { input: text })).stdout);
}

test("it is harmless on a terminal and in CSV", async () => {
  const path = scratchFile("a\x1b[31m\n.dcm", encode(hostile({ sop: NASTY, frame: NASTY })));
  for (const args of [
    ["check"],
    ["check", "--format", "ndjson"],
    ["explain"],
    ["transform", "--from", "1", "--to", "2"],
  ]) {
    const { stdout, stderr } = await matrixwatch([...args, path]);
    expect(stdout + stderr).toContain("<img");
    expect(stdout + stderr).not.toMatch(CONTROLS);
  }
  expect(
    JSON.parse((await matrixwatch(["check", "--format", "ndjson", path])).stdout).manufacturer,
  ).toBe(NASTY);
  const rows = await csvCells((await matrixwatch(["check", "--format", "csv", path])).stdout);
  expect(rows.map((row) => row.length)).toEqual([18, 18]);
  expect(rows.flat().filter((cell) => /(^|;)[=+@-]/.test(cell) || CONTROLS.test(cell))).toEqual([]);
});

test("it is harmless in the page, the export, the log, metric labels and request paths", async () => {
  const objects = [
    hostile(),
    hostile({ sop: "1.2 <b>&?#" }),
    hostile({ sop: "../../../system" }),
    hostile({ study: "..", series: "../x" }),
  ];
  const fake = await startFakeArchive({}, objects);
  const watch = await startWatch(fake.url, [
    "--max-attempts",
    "1",
    "--viewer-url",
    "http://viewer.invalid/{sopInstanceUid}",
  ]);
  await until(() => watch.settledAt(4));
  expect(
    (await Promise.all(objects.map((object) => watch.result(uidOf(object))))).map(
      (result) => result.verdict,
    ),
  ).toEqual(["fail", "fail", "error", "error"]);
  expect(
    fake.seen
      .map(({ path }) => decodeURIComponent(path.split("?")[0]))
      .filter((path) => path.includes("..")),
  ).toEqual([]);

  await watch.call(`/api/v1/results/${uidOf(objects[0])}/acknowledge`, { body: { note: NASTY } });
  const details = objects.map((object) => `/result?uid=${encodeURIComponent(uidOf(object))}`);
  for (const path of [
    "/",
    "/results",
    "/unchecked",
    `/results?manufacturer=${encodeURIComponent(NASTY)}`,
    ...details,
  ]) {
    const { status, text } = await watch.call(path);
    expect([status, /<img src=x|<b>|viewer.invalid\/\.\./.test(text)]).toEqual([200, false]);
  }
  const cells = (await csvCells((await watch.call("/api/v1/results.csv")).text)).flat();
  expect(cells.filter((cell) => cell.startsWith("'=cmd"))).toHaveLength(3);
  expect(cells.filter((cell) => /^[=+@]/.test(cell))).toEqual([]);
  expect(watch.log()).not.toMatch(CONTROLS);
  expect(jsonLines(watch.log()).filter((line) => line.manufacturer === NASTY)).toHaveLength(2);
  const metrics = (await watch.call("/metrics")).text;
  expect(metrics).toContain('manufacturer="_cmd__/c__A1_img');
  expect((await run("promtool", ["check", "metrics"], { input: metrics })).status).toBe(0);
});

test("no patient name, ID or password reaches a log, a metric, Redis or the ledger", async () => {
  const password = "planted-Passw0rd";
  const [orthanc, redis] = await Promise.all([startOrthanc({ password }), startRedis()]);
  const monitor = await redis.client.monitor();
  onCleanUp(() => monitor.disconnect());
  let traffic = "";
  monitor.on("monitor", (_, args) => (traffic += `${args.join(" ")}\n`));
  const failure = registration(SHEARED);
  await orthanc.storeAll([failure, ct(), ct({ side: 512, matrix: SHEARED })]);
  const url = orthanc.url.replace("//", `//watcher:${password}@`);
  const args = ["--log-level", "debug"];
  const worker = await startWorker(url, redis.url, args);
  const watch = await startWatch(url, [
    ...args,
    "--redis",
    redis.url,
    "--concurrency",
    "0",
    "--write-back",
    "tags,sr",
  ]);
  await until(() => watch.settledAt(3));
  const places = {
    log: watch.log() + worker.process.stderr,
    redis: traffic,
    ledger: readdirSync(watch.dataDir)
      .map((name) => readFileSync(join(watch.dataDir, name), "latin1"))
      .join(),
    api: (await watch.call("/api/v1/results")).text + (await watch.call("/")).text,
  };
  const open = (await watch.call("/metrics")).text + (await watch.call("/readyz")).text;
  expect(open).not.toContain("2.25.");
  const secrets = [
    "Quixote",
    ...Object.values(PATIENT),
    password,
    Buffer.from(`watcher:${password}`).toString("base64"),
  ];
  for (const [place, text] of Object.entries(places)) {
    expect([
      place,
      text.includes(uidOf(failure)),
      secrets.filter((secret) => (text + open).includes(secret)),
    ]).toEqual([place, true, []]);
  }
});
