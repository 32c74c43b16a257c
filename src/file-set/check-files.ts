// The library's check of a set of files.
import { Readable } from "node:stream";
import { setImmediate as yieldTurn } from "node:timers/promises";
import { inputsOf } from "../inputs/files";
import type { Input } from "../inputs/files";
import { isNotDicom, readMembers } from "../inputs/members";
import type { Report } from "../report/report";
import { DEFAULT_THRESHOLDS } from "../report/thresholds";
import { parseRuleSettings } from "../rules/rule-settings";
import type { RuleSettings } from "../rules/rule-settings";
import { UserError } from "../support/errors";
import { FileSet } from "./file-set";
import type { Judged } from "./file-set";
import { fileSetOptions } from "./options";
import type { ComparisonSettings, FileSetOptions } from "./options";

/** The path of a file, a container or a folder; or a file's bytes, perhaps with a name. */
export type FileToCheck = string | Uint8Array | { source: string; bytes: Uint8Array };
export interface CheckFilesOptions extends RuleSettings, ComparisonSettings {}

/** Files are read without the event loop, so the caller's other work gets a turn this often. */
const TURN_MS = 20;

function inputsFrom(file: FileToCheck, position: number): Iterable<Input> {
  if (typeof file === "string") return inputsOf(file);
  const { source, bytes } = ArrayBuffer.isView(file)
    ? { source: `bytes#${position}`, bytes: file }
    : { ...file };
  if (typeof source !== "string" || !ArrayBuffer.isView(bytes))
    throw new TypeError("checkFiles takes a list of paths, bytes or { source, bytes }");
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  return [{ source, named: true, reopens: true, open: () => Readable.from([buffer]) }];
}

function parseOptions({ context, images, ...others }: CheckFilesOptions): FileSetOptions {
  if (![undefined, "on", "off"].includes(context))
    throw new UserError('context must be "on" or "off"');
  if (![undefined, true, false].includes(images))
    throw new UserError("images must be true or false");
  if (images && context === "off")
    throw new UserError('images is a part of the comparison, so context cannot be "off"');
  const rules = Object.entries(others).filter(([key]) => !Object.hasOwn(DEFAULT_THRESHOLDS, key));
  const settings = { ...others, context, images };
  return fileSetOptions(parseRuleSettings(Object.fromEntries(rules)), settings);
}

export async function checkFiles(
  files: Iterable<FileToCheck>,
  options: CheckFilesOptions,
): Promise<Report[]> {
  const set = new FileSet(parseOptions(options));
  let turnAt = performance.now() + TURN_MS;
  const letOthersRun = async (): Promise<void> => {
    if (performance.now() < turnAt) return;
    await yieldTurn();
    turnAt = performance.now() + TURN_MS;
  };
  const judged: Judged[] = [];
  for (const [position, file] of [...(typeof files === "string" ? [files] : files)].entries()) {
    for (const input of inputsFrom(file, position)) {
      try {
        for await (const member of readMembers(input, set.selection)) {
          if (member.named || !isNotDicom(member))
            for (const one of set.judge(member, input)) judged.push(one);
          await letOthersRun();
        }
      } catch (error) {
        judged.push({ report: set.unavailable(input, error) });
      }
    }
  }
  const comparer = set.finish();
  try {
    const reports: Report[] = [];
    for (const one of judged) {
      reports.push(await comparer.complete(one));
      await letOthersRun();
    }
    return reports;
  } finally {
    await comparer.close();
  }
}
