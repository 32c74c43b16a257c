// Child processes and scratch folders, all of which `cleanUp` removes.
import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const ROOT = join(__dirname, "../..");
const cleanups: (() => unknown)[] = [];

export function onCleanUp(action: () => unknown) {
  cleanups.push(action);
}

export const cleanUpMark = () => cleanups.length;

/** Undoes, newest first, what was set up since the mark. */
export async function cleanUp(mark = 0) {
  while (cleanups.length > mark) await cleanups.pop()();
}

export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "matrixwatch-"));
  onCleanUp(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

export function scratchFile(name, content) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

/** Below the range that the system hands out, so that a port stays free while its server restarts. */
const PORTS = { first: 15000, ranges: 8, inRange: 2000 };
const givenPorts = new Set<number>();

/** A port looks free until its server is up, so each Jest worker has a range, and gives no port twice. */
export async function freePort() {
  const range = Number(process.env.JEST_WORKER_ID ?? 0) % PORTS.ranges;
  for (;;) {
    const port = PORTS.first + range * PORTS.inRange + randomInt(PORTS.inRange);
    if (givenPorts.has(port)) continue;
    givenPorts.add(port);
    const server = createServer();
    const free = await new Promise((resolve) =>
      server.once("error", () => resolve(false)).listen(port, "127.0.0.1", () => resolve(true)),
    );
    if (free) return new Promise<number>((resolve) => server.close(() => resolve(port)));
  }
}

/** Waits until `probe` returns something truthy, or stops throwing and returns nothing. */
export async function until<T>(
  probe: () => T | Promise<T>,
  timeoutMs = 60_000,
  intervalMs?: number,
): Promise<T> {
  const started = Date.now();
  for (;;) {
    let failure = new Error(`Still waiting after ${timeoutMs} ms for ${probe}`);
    try {
      const value = await probe();
      if (value || value === undefined) return value;
    } catch (error) {
      failure = error;
    }
    const waitedMs = Date.now() - started;
    if (waitedMs > timeoutMs) throw failure;
    // Many probes cost the server more than the work that they wait for, so a long wait asks less often.
    await sleep(intervalMs ?? Math.min(500, 40 + waitedMs / 5));
  }
}

export function launch(
  command,
  args,
  { env = {}, input = undefined, ...options }: Record<string, unknown> = {},
) {
  // Extra certificates triple Node's start-up time, and only npm may need them.
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !name.startsWith("MATRIXWATCH_") && (name !== "NODE_EXTRA_CA_CERTS" || command === "npm"),
  );
  const PATH = [process.env.PATH, "/usr/sbin"].join(delimiter);
  const child = spawn(command, args, {
    ...options,
    env: { ...Object.fromEntries(inherited), PATH, ...(env as object) },
  });
  const running = {
    child,
    stdout: "",
    stderr: "",
    exited: once(child, "close").then(([code]) => code as number | null),
    get alive() {
      return child.exitCode === null && child.signalCode === null;
    },
    stop(signal: NodeJS.Signals = "SIGTERM") {
      child.kill(signal);
      return running.exited;
    },
  };
  child.stdout.setEncoding("utf8").on("data", (text) => (running.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (running.stderr += text));
  child.stdin.on("error", () => {}).end(input);
  onCleanUp(() => running.stop("SIGKILL").catch(() => {}));
  return running;
}

export async function run(command, args, options = {}) {
  const running = launch(command, args, options);
  const status = await running.exited;
  return { status, stdout: running.stdout, stderr: running.stderr };
}

/** A server that can be stopped and started again on the same port and files. */
export async function restartable(
  start: () => ReturnType<typeof launch>,
  ready: () => Promise<unknown>,
) {
  const server = {
    process: undefined as ReturnType<typeof launch>,
    async start() {
      server.process = start();
      await until(async () => !server.process.alive || (await ready()));
      if (!server.process.alive)
        throw new Error(`It did not start:\n${server.process.stdout}${server.process.stderr}`);
    },
    stop: (signal?: NodeJS.Signals) => server.process.stop(signal),
  };
  await server.start();
  // A restart may come after the clean-up of its first process was noted.
  onCleanUp(() => server.stop("SIGKILL"));
  return server;
}

export async function inParallel<T>(
  items: T[],
  width: number,
  work: (item: T) => Promise<unknown>,
) {
  const queue = items.values();
  await Promise.all(
    Array.from({ length: width }, async () => {
      for (const item of queue) await work(item);
    }),
  );
}

export function deferred() {
  let resolve;
  const promise = new Promise((done) => (resolve = done));
  return { promise, resolve };
}
