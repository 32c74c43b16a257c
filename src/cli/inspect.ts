// `explain` and `transform`: the commands that look into one file.
import type { Reading } from "../dicom/read";
import { ReadError } from "../dicom/read-error";
import type { Vector3 } from "../geometry/matrix3";
import { transformPoint } from "../geometry/matrix4";
import { cellText, decimal } from "../render/describe";
import { explain as explainText } from "../render/explain";
import { Summary } from "../render/summary";
import { chainsOf, matrixBetween } from "../transform/chains";
import { judge } from "../rules/judge";
import { PASS_CAVEAT } from "../report/report";
import { ruleSettingsOf } from "../settings/load";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { jsonLine, printable, quote } from "../support/text";
import { inputsOf, unreadable } from "../inputs/files";
import { stdoutPen } from "./terminal";

async function readOne(path: string): Promise<Reading[]> {
  const [input] = inputsOf(path);
  if (input?.source !== path) throw new UserError(`${path} is a folder; name one file`);
  return input.read().catch((error: unknown) => {
    throw new UserError(`${path}: ${unreadable(error)}`);
  });
}

export async function explain(path: string, settings: Settings): Promise<number> {
  const summary = new Summary();
  for (const reading of await readOne(path)) {
    const report = judge(reading, path, ruleSettingsOf(settings));
    summary.add(report);
    process.stdout.write(
      explainText(stdoutPen(), report, reading instanceof ReadError ? [] : chainsOf(reading)),
    );
  }
  return summary.exitStatus("fail");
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
  const [reading, ...others] = await readOne(path);
  if (!reading || others.length > 0)
    throw new UserError(`${path} holds several data sets; give one`);
  const report = judge(reading, path, ruleSettingsOf(settings));
  if (reading instanceof ReadError || report.error)
    throw new UserError(`${path}: ${report.error?.message}`);
  const matrix = matrixBetween(reading, report, from, to);
  const mapped = points.map((point) => ({ from: point, to: transformPoint(matrix, point) }));
  for (const { severity, rule, path: where } of report.findings.filter(
    (finding) => finding.severity !== "info",
  )) {
    process.stderr.write(`${severity} ${rule} at ${where}; see "matrixwatch explain"\n`);
  }
  if (format === "json") {
    process.stdout.write(`${jsonLine({ from, to, matrix, points: mapped })}\n`);
    return 0;
  }
  const lines = mapped.map(
    (point) =>
      `${point.from.join(",")} -> ${point.to.map((value) => decimal(value, 6)).join(",")}\n`,
  );
  process.stdout.write(
    `From ${printable(from)}\nTo   ${printable(to)}\n${stdoutPen().grid(matrix.map(cellText), 0)}${lines.join("")}`,
  );
  process.stderr.write(`${PASS_CAVEAT}\n`);
  return 0;
}
