// `check` on a 443 MB deformation grid, beside programs that only read its bytes through a pipe.
import assert from "node:assert/strict";
import { appendFileSync } from "node:fs";
import { SMOOTH, planeOf } from "../test/support/grids";
import { largeDeformable } from "../test/support/large";
import { run, scratchFile } from "../test/support/processes";
import { CLI } from "../test/support/service";
import { percentile, say, seconds, timed, times } from "./measure";

const SIZES = [512, 512, 141];
const ROUNDS = 7;
const CHECK = '/usr/bin/time -f %M "$1" "$2" check --format ndjson';
const COMMANDS = {
  "cat | cat": 'cat "$3" | cat >/dev/null',
  "cat | node, which drops the bytes": `cat "$3" | "$1" -e "process.stdin.resume()"`,
  "cat | check -": `cat "$3" | ${CHECK} -`,
  "check FILE": `${CHECK} "$3"`,
};

/** Smooth vectors, but every twentieth plane is pushed past the next: 7 of 140 layers of cells fold. */
function writeGrid() {
  const { head, tail } = largeDeformable();
  const path = scratchFile("grid.dcm", head);
  const smooth = planeOf(SMOOTH, { sizes: SIZES }, 0);
  const pushed = smooth.map((mm, n) => (n % 3 === 2 ? mm + 10 : mm));
  for (let k = 0; k < SIZES[2]; k++)
    appendFileSync(path, new Uint8Array((k % 20 === 10 ? pushed : smooth).buffer));
  appendFileSync(path, tail);
  return path;
}

export async function grids() {
  const path = writeGrid();
  const programs = Object.entries(COMMANDS).map(([name, command]) => ({ name, command, runs: [] }));
  // In turn, so that a busy moment slows all of them alike.
  for (let round = 0; round < ROUNDS; round++) {
    for (const { command, runs } of programs)
      runs.push(await timed(() => run("sh", ["-c", command, "sh", process.execPath, CLI, path])));
  }
  const medians = programs.map(({ runs }) =>
    percentile(
      runs.map(({ s }) => s),
      0.5,
    ),
  );
  programs.forEach(({ name, command, runs }, n) => {
    if (!command.includes(CHECK)) return say(name, seconds(medians[n]));
    const { foldedShare } = JSON.parse(runs[0].value.stdout).grids[0];
    assert(Math.abs(foldedShare - 0.05) < 0.001, `${foldedShare} of the cells fold, not 0.05`);
    const kib = Math.max(
      ...runs.map(({ value }) => Number(value.stderr.trim().split("\n").at(-1))),
    );
    const ratios = `${times(medians[n] / medians[0])} cat, ${times(medians[n] / medians[1])} node`;
    say(name, `${seconds(medians[n])}: ${ratios}; ${((kib * 1024) / 1e6).toFixed(0)} MB`);
  });
}
