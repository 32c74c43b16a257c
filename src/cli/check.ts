// `check`: judges files, folders, containers and standard input.
import { inputsOf, unreadable } from "../inputs/files";
import { isNotDicom, readMembers } from "../inputs/members";
import type { Member } from "../inputs/members";
import { SELECTION } from "../rules/attributes";
import { errorReport, judgeAll } from "../rules/judge";
import { ruleSettingsOf } from "../settings/load";
import type { Settings } from "../settings/schema";
import { FileProgress } from "./file-progress";
import { Output } from "./output";
import { drained } from "./terminal";

/** As a shell reports a command that SIGINT ended. */
const INTERRUPTED = 130;
/** Files are read without the event loop, which must still run for a signal to be seen. */
const TURN_MS = 50;

async function judgePaths(paths: string[], settings: Settings, output: Output): Promise<void> {
  const rules = ruleSettingsOf(settings);
  const progress = new FileProgress(paths, output);
  let turnAt = performance.now() + TURN_MS;

  const add = (member: Member): void => {
    const { source, named, readings } = member;
    if (!named && isNotDicom(member)) return void output.summary.notDicom++;
    // People need no line for each of a folder's plain images; programs get every report.
    const quiet = settings.format === "text" && !named;
    for (const report of judgeAll(readings, source, rules))
      output.add(report, quiet && report.verdict === "no_matrix" && report.findings.length === 0);
  };
  const mustPause = (): boolean => process.stdout.writableNeedDrain || performance.now() >= turnAt;
  const pause = async (share: number): Promise<void> => {
    await drained();
    progress.show(share);
    await new Promise(setImmediate);
    turnAt = performance.now() + TURN_MS;
  };

  for (const path of paths) {
    for (const input of inputsOf(path)) {
      try {
        const members = readMembers(input, SELECTION);
        if (Array.isArray(members)) members.forEach(add);
        else {
          for await (const member of members) {
            add(member);
            if (mustPause()) await pause(member.progress);
          }
        }
      } catch (error) {
        const cause = { code: "unavailable", message: unreadable(error) } as const;
        output.add(errorReport(input.source, cause, rules));
      }
      progress.filesDone++;
      if (mustPause()) await pause(0);
    }
  }
}

export async function check(paths: string[], settings: Settings): Promise<number> {
  const output = new Output(settings);
  const interrupted = await Promise.race([
    new Promise<boolean>((resolve) => process.once("SIGINT", () => resolve(true))),
    judgePaths(paths, settings, output),
  ]);
  if (!interrupted) return output.finish(false, { warnIfEmpty: true });
  output.finish(false, { interrupted });
  return INTERRUPTED;
}
