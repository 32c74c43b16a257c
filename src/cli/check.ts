// `check`: judges files, folders, containers and standard input, and compares what they hold.
import { setImmediate as yieldTurn } from "node:timers/promises";
import { FileSet } from "../file-set/file-set";
import type { Judged } from "../file-set/file-set";
import { fileSetOptions } from "../file-set/options";
import { inputsOf } from "../inputs/files";
import type { Input } from "../inputs/files";
import { isNotDicom, readMembers } from "../inputs/members";
import type { Member } from "../inputs/members";
import { ruleSettingsOf } from "../settings/load";
import type { Settings } from "../settings/schema";
import { compileForShortRun } from "../support/compiler";
import { count, grouped } from "../support/text";
import { FileProgress } from "./file-progress";
import { Output } from "./output";
import { drained } from "./terminal";

/** As a shell reports a command that SIGINT ended. */
const INTERRUPTED = 130;
/** Files are read without the event loop, which must still run for a signal to be seen. */
const TURN_MS = 50;

/** What each held report is to be compared as, in their order. */
type Held = Judged["registration"][];

async function judgePaths(
  paths: string[],
  files: FileSet,
  output: Output,
  isText: boolean,
): Promise<Held> {
  const progress = new FileProgress(paths, output);
  const held: Held = [];
  let turnAt = performance.now() + TURN_MS;

  const add = (member: Member, input: Input): void => {
    if (!member.named && isNotDicom(member)) return void output.summary.notDicom++;
    // People need no line for each of a folder's plain images; programs get every report.
    const quiet = isText && !member.named;
    for (const { report, registration } of files.judge(member, input)) {
      if (registration) {
        held.push(registration);
        output.hold(report);
      } else {
        output.add(report, quiet && report.verdict === "no_matrix" && report.findings.length === 0);
      }
    }
  };
  const mustPause = (): boolean => process.stdout.writableNeedDrain || performance.now() >= turnAt;
  const pause = async (share: number): Promise<void> => {
    await drained();
    progress.show(share);
    await yieldTurn();
    turnAt = performance.now() + TURN_MS;
  };

  for (const path of paths) {
    for (const input of inputsOf(path)) {
      try {
        const members = readMembers(input, files.selection);
        if (Array.isArray(members)) for (const member of members) add(member, input);
        else {
          for await (const member of members) {
            add(member, input);
            if (mustPause()) await pause(member.progress);
          }
        }
      } catch (error) {
        output.add(files.unavailable(input, error));
      }
      progress.filesDone++;
      if (mustPause()) await pause(0);
    }
  }
  return held;
}

async function compareHeld(held: Held, files: FileSet, output: Output): Promise<void> {
  if (held.length === 0) return;
  const comparer = files.finish();
  let done = 0;
  let turnAt = performance.now() + TURN_MS;
  const show = (): void =>
    output.progress.show(
      `${grouped(done)} of ${count(held.length, "registration")} compared`,
      done / held.length,
    );
  // The image check of one registration can take many seconds.
  const timer = setInterval(show, TURN_MS);
  try {
    await output.release(async (report) => {
      if (performance.now() >= turnAt) {
        await yieldTurn();
        turnAt = performance.now() + TURN_MS;
      }
      const completed = await comparer.complete({ report, registration: held[done] });
      done++;
      return completed;
    });
  } finally {
    clearInterval(timer);
    await comparer.close();
  }
}

export async function check(paths: string[], settings: Settings): Promise<number> {
  compileForShortRun();
  const output = new Output(settings);
  const files = new FileSet(fileSetOptions(ruleSettingsOf(settings), settings));
  const interrupted = await Promise.race([
    new Promise<boolean>((resolve) => process.once("SIGINT", () => resolve(true))),
    judgePaths(paths, files, output, settings.format === "text").then((held) =>
      compareHeld(held, files, output),
    ),
  ]);
  if (!interrupted) return output.finish(false, { warnIfEmpty: true });
  output.finish(false, { interrupted });
  return INTERRUPTED;
}
