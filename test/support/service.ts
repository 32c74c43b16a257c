// The built command line, run as a user runs it.
import { join } from "node:path";
import { request } from "./http";
import { ROOT, freePort, launch, restartable, run, scratch } from "./processes";

export const CLI = join(ROOT, "dist/src/cli/main.js");

export const matrixwatch = (args, options = {}) => run(process.execPath, [CLI, ...args], options);
export const jsonLines = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** The sum of a metric's samples whose labels include the given ones. */
export function sample(metrics, name, labels = {}) {
  const lines = metrics
    .split("\n")
    .filter((line) => line.split(/[{ ]/)[0] === `matrixwatch_${name}`);
  const chosen = lines.filter((line) =>
    Object.entries(labels).every(([key, value]) => line.includes(`${key}="${value}"`)),
  );
  if (chosen.length === 0) throw new Error(`No series ${name} ${JSON.stringify(labels)}`);
  return chosen.reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
}

export async function startWatch(
  archiveUrl,
  args = [],
  { ready = true, dataDir = scratch(), env = {} } = {},
) {
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  const call = (path, options = {}) => request(url + path, options);
  const runs = [];
  const server = await restartable(
    () => {
      runs.push(
        launch(
          process.execPath,
          [CLI, "watch", archiveUrl, "--data-dir", dataDir, "--listen", address, ...args],
          { env },
        ),
      );
      return runs.at(-1);
    },
    async () => (await call(ready ? "/readyz" : "/healthz")).status === 200,
  );
  const metric = async (name, labels = {}) => sample((await call("/metrics")).text, name, labels);
  return Object.assign(server, {
    url,
    dataDir,
    call,
    metric,
    /** The log of every run so far. */
    log: () => runs.map((one) => one.stderr).join(""),
    async result(uid) {
      const reply = await call(`/api/v1/results/${encodeURIComponent(uid)}`);
      return reply.status === 200 ? reply.json : null;
    },
    /** Whether exactly `total` instances are counted, and no work is left. */
    async settledAt(total) {
      const { text } = await call("/metrics");
      const [counted, backlog, writes] = [
        "instances_total",
        "backlog_instances",
        "write_backs_pending",
      ].map((name) => sample(text, name));
      if (counted === total && backlog + writes === 0) return true;
      throw new Error(
        `Counted ${counted} of ${total}; ${backlog} to judge, ${writes} to write\n${runs.at(-1).stderr.slice(-2000)}`,
      );
    },
  });
}

export async function startWorker(
  archiveUrl,
  redisUrl,
  args = [],
  { ready = true, env = {} } = {},
) {
  let running;
  return restartable(
    () =>
      (running = launch(
        process.execPath,
        [CLI, "worker", archiveUrl, "--redis", redisUrl, ...args],
        { env },
      )),
    async () => !ready || running.stderr.includes("Working for"),
  );
}
