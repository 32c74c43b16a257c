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

type Work = () => Promise<{ s: number }>;

/** All runs of each. They take turns, so that a busy moment slows all of them alike. */
export async function runsInTurn(rounds, ...works: Work[]) {
  const runs = works.map(() => []);
  for (let round = 0; round < rounds; round++)
    for (const [i, work] of works.entries()) runs[i].push(await work());
  return runs;
}

export const medianRun = (runs) => runs.toSorted((a, b) => a.s - b.s)[runs.length >> 1];

export const mediansInTurn = async (rounds, ...works: Work[]) =>
  (await runsInTurn(rounds, ...works)).map(medianRun);

export const median = async (runs, work) => (await mediansInTurn(runs, work))[0];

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
