// Times work and prints the figures.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../test/support/processes";
import { jsonLines } from "../test/support/service";

export function say(what, figures) {
  console.log(`  ${what.padEnd(46)} ${figures}`);
}

/** A size that the environment may set, for a quick run. */
export const sizeFrom = (variable, standard) => Number(process.env[variable] ?? standard);

export const seconds = (s) => `${s.toFixed(2)} s`;
export const times = (ratio) => `${ratio.toFixed(ratio < 3 ? 2 : 1)}x`;
export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];

export async function timed<T>(work: () => Promise<T>) {
  const started = performance.now();
  const value = await work();
  return { value, s: (performance.now() - started) / 1000 };
}

/** The run with the median time. */
export async function median<T extends { s: number }>(runs, work: () => Promise<T>) {
  const all: T[] = [];
  for (let i = 0; i < runs; i++) all.push(await work());
  return all.sort((a, b) => a.s - b.s)[runs >> 1];
}

export const baseline = (script, argument) =>
  timed(() => run("/usr/bin/python3", [join(__dirname, "baselines", script), argument]));

export function assertFinds(failures, { stdout, stderr }) {
  const found = stdout.startsWith("{")
    ? jsonLines(stdout)
        .filter(({ verdict }) => verdict === "fail")
        .map((report) => report.sopInstanceUid)
    : stdout.split("\n").filter(Boolean);
  assert.deepEqual(found.sort(), failures.toSorted(), stderr);
}

/** Processor time of all of a process's threads (Linux, at 100 ticks a second). */
export function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}
