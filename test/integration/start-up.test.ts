// What stops the service at its start, and what it waits for.
import { join } from "node:path";
import Sqlite from "libsql";
import { SHEARED, registration } from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { freePort, scratch, until } from "../support/processes";
import { startServer } from "../support/proxy";
import { jsonLines, matrixwatch, startWatch, startWorker } from "../support/service";

async function refusal(url, args = [], dataDir = scratch()) {
  const { status, stderr } = await matrixwatch([
    "watch",
    url,
    "--data-dir",
    dataDir,
    "--listen",
    "127.0.0.1:0",
    ...args,
  ]);
  expect(status).toBe(2);
  expect(stderr).not.toMatch(/\n\s+at /);
  return stderr.trimEnd().split("\n").at(-1);
}

test("a mistake in the settings stops start-up and is named", async () => {
  const [orthanc, redis, taken] = await Promise.all([
    startOrthanc({ password: "right" }),
    startRedis({ password: "right" }),
    startServer(() => {}),
  ]);
  const login = ["--username", "watcher", "--password", "right"];
  expect(await refusal(orthanc.url)).toMatch(/refused the credentials.*401/);
  expect(await refusal(orthanc.url, ["--username", "watcher", "--password", "wrong"])).toMatch(
    /refused the credentials/,
  );
  expect(
    await refusal(orthanc.url, [...login, "--redis", redis.url.replace("right", "wrong")]),
  ).toMatch(/Redis at 127.0.0.1:\d+: it refused the password/);
  expect(await refusal(orthanc.url, ["--listen", new URL(taken.url).host])).toMatch(
    /port is already in use/,
  );
  expect(await refusal(orthanc.url, ["--listen", "0.0.0.0:0"])).toMatch(/need a token or password/);
  expect(await refusal(orthanc.url, ["--concurrency", "0"])).toMatch(/need --redis/);
  expect(await refusal(orthanc.url, ["--source", "qido", "--write-back", "tags"])).toMatch(
    /needs Orthanc's own API/,
  );
  expect(await refusal("orthanc:8042")).toMatch(/must be a URL that starts with http/);
  expect(await matrixwatch(["worker", orthanc.url, "--redis", redis.url])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/refused the credentials/),
  });
});

test("a data folder serves one watch, one archive and no newer version, and stays intact", async () => {
  const [orthanc, other] = await Promise.all([startOrthanc(), startOrthanc()]);
  await orthanc.store(registration(SHEARED));
  const watch = await startWatch(orthanc.url);
  await until(() => watch.settledAt(1));
  expect(await refusal(orthanc.url, [], watch.dataDir)).toMatch(
    /Another matrixwatch is using the data folder/,
  );
  await watch.stop("SIGKILL");
  expect(await refusal(other.url, [], watch.dataDir)).toMatch(/belongs to another archive/);
  expect(await refusal(orthanc.url, ["--source", "qido"], watch.dataDir)).toMatch(
    /was made with --source orthanc/,
  );
  await watch.start();
  await watch.settledAt(1);
  await watch.stop();
  const ledger = new Sqlite(join(watch.dataDir, "ledger.db"));
  ledger.exec("PRAGMA user_version = 999");
  ledger.close();
  expect(await refusal(orthanc.url, [], watch.dataDir)).toMatch(
    /version 999, from a newer matrixwatch/,
  );
});

test("an archive and a Redis that are not up yet are reported once and waited for", async () => {
  const [orthanc, redis] = await Promise.all([startOrthanc(), startRedis()]);
  const id = await orthanc.store(registration(SHEARED));
  await Promise.all([orthanc.stop(), redis.stop()]);
  const worker = await startWorker(orthanc.url, redis.url, [], { ready: false });
  const watch = await startWatch(orthanc.url, ["--redis", redis.url, "--concurrency", "0"], {
    ready: false,
  });
  await until(
    async () => (await watch.metric("archive_requests_total", { outcome: "unreachable" })) >= 3,
  );
  const { status, json } = await watch.call("/readyz");
  expect([status, json.problems]).toEqual([
    503,
    [
      expect.stringMatching(/archive.*connection refused/),
      expect.stringMatching(/Redis.*connection refused/),
    ],
  ]);
  await Promise.all([orthanc.start(), redis.start()]);
  await until(
    async () =>
      (await orthanc.tagOf(id)) === "fail" && (await watch.call("/readyz")).status === 200,
  );
  expect(
    jsonLines(watch.log())
      .filter((line) => /^Cannot use/.test(line.msg))
      .map((line) => line.component),
  ).toEqual(["queue", "archive"]);
  expect(await worker.stop()).toBe(0);
  await until(async () => (await watch.call("/readyz")).text.includes("No worker is running"));
  expect(await matrixwatch(["doctor", orthanc.url, "--redis", redis.url])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("Start a worker"),
  });
});

test("SIGTERM stops a watch that is still waiting, and text logs are plain lines", async () => {
  const watch = await startWatch(`http://127.0.0.1:${await freePort()}`, ["--log-format", "text"], {
    ready: false,
  });
  await until(() =>
    /^\S+Z ERROR Cannot use the archive at [\d.:]+: connection refused/m.test(watch.log()),
  );
  expect(await watch.stop()).toBe(0);
});
