// Reads what `explain` and `transform` are given, and keeps the instances that they can show.
import { setImmediate as yieldTurn } from "node:timers/promises";
import type { Reading } from "../dicom/read";
import type { FileComparer } from "../file-set/file-comparer";
import { FileSet } from "../file-set/file-set";
import type { Judged } from "../file-set/file-set";
import type { FileSetOptions } from "../file-set/options";
import { inputsOf, unreadable } from "../inputs/files";
import { isNotDicom, readMembers } from "../inputs/members";
import { Summary } from "../render/summary";
import { UserError } from "../support/errors";
import { count } from "../support/text";
import { Progress } from "./terminal";

export interface Instance extends Judged {
  /** Absent where the file could not be opened. */
  reading?: Reading;
}

export interface Instances {
  /** Those with a matrix, a finding or an error; or else the only one. */
  shown: Instance[];
  /** Counts all the others. */
  summary: Summary;
  /** Whether the call reached one instance and no more. */
  isAlone: boolean;
  comparer: FileComparer;
}

export async function readInstances(paths: string[], options: FileSetOptions): Promise<Instances> {
  const files = new FileSet(options);
  const [summary, progress] = [new Summary(), new Progress()];
  const shown: Instance[] = [];
  let plain: Instance | undefined;
  try {
    for (const path of paths) {
      for (const input of inputsOf(path)) {
        try {
          for await (const member of readMembers(input, files.selection)) {
            if (!member.named && isNotDicom(member)) {
              summary.notDicom++;
              continue;
            }
            for (const [i, judged] of files.judge(member, input).entries()) {
              const { report } = judged;
              const instance = { ...judged, reading: member.readings[i] };
              if (report.verdict !== "no_matrix" || report.findings.length > 0)
                shown.push(instance);
              else {
                summary.add(report);
                plain = instance;
              }
            }
            if (!progress.due) continue;
            progress.show(`${count(summary.total + shown.length, "instance")} read`);
            await yieldTurn();
          }
        } catch (error) {
          if (input.source === path) throw new UserError(`${path}: ${unreadable(error)}`);
          shown.push({ report: files.unavailable(input, error) });
        }
      }
    }
  } finally {
    progress.clear();
  }
  const total = summary.total + shown.length;
  if (total === 0)
    throw new UserError(`${paths.join(", ")} ${paths.length > 1 ? "hold" : "holds"} no DICOM file`);
  const comparer = files.finish();
  return total === 1 && plain
    ? { shown: [plain], summary: new Summary(), isAlone: true, comparer }
    : { shown, summary, isAlone: total === 1, comparer };
}
