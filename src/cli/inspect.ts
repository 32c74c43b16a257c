// `explain` and `transform`: the commands that look into one file.
import type { Reading } from "../dicom/read";
import { ReadError } from "../dicom/read-error";
import { Tag } from "../dicom/tags";
import { textOf } from "../dicom/values";
import type { Vector3 } from "../geometry/matrix3";
import { transformPoint } from "../geometry/matrix4";
import { inputsOf, unreadable } from "../inputs/files";
import { isNotDicom, readMembers } from "../inputs/members";
import { cellText, decimal } from "../render/describe";
import { explain as explainText } from "../render/explain";
import { Summary } from "../render/summary";
import { SELECTION } from "../rules/attributes";
import { chainsOf, matrixBetween } from "../transform/chains";
import { judge } from "../rules/judge";
import { PASS_CAVEAT } from "../report/report";
import type { Report } from "../report/report";
import type { RuleSettings } from "../rules/rule-settings";
import { ruleSettingsOf } from "../settings/load";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { jsonLine, printable, quote } from "../support/text";
import { drained, stdoutWriter } from "./terminal";

interface Instance {
  reading: Reading;
  report: Report;
  /** The file itself, not a member of a container. */
  named: boolean;
}

async function* instancesIn(path: string, rules: RuleSettings): AsyncGenerator<Instance> {
  const [input] = inputsOf(path);
  if (input?.source !== path) throw new UserError(`${path} is a folder; name one file`);
  let found = false;
  try {
    for await (const member of readMembers(input, SELECTION)) {
      const { source, named, readings } = member;
      if (!named && isNotDicom(member)) continue;
      found = true;
      for (const reading of readings)
        yield { reading, report: judge(reading, source, rules), named };
    }
  } catch (error) {
    throw new UserError(`${path}: ${unreadable(error)}`);
  }
  if (!found) throw new UserError(`${path} holds no DICOM file`);
}

export async function explain(path: string, settings: Settings): Promise<number> {
  const summary = new Summary();
  let inContainer = false;
  for await (const { reading, report, named } of instancesIn(path, ruleSettingsOf(settings))) {
    summary.add(report);
    inContainer ||= !named;
    if (!named && report.verdict === "no_matrix" && report.findings.length === 0) continue;
    process.stdout.write(
      explainText(stdoutWriter(), report, reading instanceof ReadError ? [] : chainsOf(reading)),
    );
    await drained();
  }
  if (inContainer) process.stdout.write(`\n${summary.totals()}\n`);
  return summary.exitStatus("fail");
}

function namesFrames(reading: Reading, frames: string[]): boolean {
  if (reading instanceof ReadError) return false;
  const items = chainsOf(reading).map((chain) => chain.frameOfReferenceUid);
  const own = textOf(reading, Tag.FrameOfReferenceUID);
  return items.length > 0 && frames.every((frame) => frame === own || items.includes(frame));
}

/** The file's one data set, or the one member of a container that names both frames. */
async function registrationIn(
  path: string,
  frames: string[],
  rules: RuleSettings,
): Promise<Instance> {
  let chosen: Instance | undefined;
  let first: Instance | undefined;
  let total = 0;
  for await (const instance of instancesIn(path, rules)) {
    const { reading, report, named } = instance;
    first ??= instance;
    if (++total > 1 && named) throw new UserError(`${path} holds several data sets; give one`);
    if (report.error && !named)
      process.stderr.write(
        `${printable(`${report.source} was left out: ${report.error.message}`)}\n`,
      );
    if (!namesFrames(reading, frames)) continue;
    if (chosen) {
      throw new UserError(
        `Both ${chosen.report.source} and ${report.source} name these frames; unpack the one that you mean`,
      );
    }
    chosen = instance;
  }
  chosen ??= total === 1 ? first : undefined;
  if (chosen) return chosen;
  throw new UserError(
    `${path} holds no Spatial Registration that names both frames; "matrixwatch explain" lists the frames`,
  );
}

function parsePoint(text: string): Vector3 {
  const [x = NaN, y = NaN, z = NaN, ...more] = text
    .split(",")
    .map((part) => (part.trim() === "" ? NaN : Number(part)));
  if (more.length === 0 && [x, y, z].every(Number.isFinite)) return [x, y, z];
  throw new UserError(
    `${quote(text)} is neither an option nor a point; write a point as x,y,z in millimetres, such as 10,-20.5,0`,
  );
}

export async function transform(
  path: string,
  pointTexts: string[],
  { from, to, format }: { from: string; to: string; format: string },
  settings: Settings,
): Promise<number> {
  const points = pointTexts.map(parsePoint);
  const { reading, report } = await registrationIn(path, [from, to], ruleSettingsOf(settings));
  if (reading instanceof ReadError || report.error)
    throw new UserError(`${report.source}: ${report.error?.message}`);
  const matrix = matrixBetween(reading, report, from, to);
  const mapped = points.map((point) => ({ from: point, to: transformPoint(matrix, point) }));
  for (const { severity, rule, path: where } of report.findings.filter(
    (finding) => finding.severity !== "info",
  )) {
    process.stderr.write(`${severity} ${rule} at ${where}; see "matrixwatch explain"\n`);
  }
  if (report.source !== path) process.stderr.write(`Using ${printable(report.source)}\n`);
  if (format === "json") {
    process.stdout.write(`${jsonLine({ from, to, matrix, points: mapped })}\n`);
    return 0;
  }
  const lines = mapped.map(
    (point) =>
      `${point.from.join(",")} -> ${point.to.map((value) => decimal(value, 6)).join(",")}\n`,
  );
  process.stdout.write(
    `From ${printable(from)}\nTo   ${printable(to)}\n${stdoutWriter().grid(matrix.map(cellText), 0)}${lines.join("")}`,
  );
  process.stderr.write(`${PASS_CAVEAT}\n`);
  return 0;
}
