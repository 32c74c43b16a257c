// Reports as CSV that is safe to open in a spreadsheet.
import type { Finding, Report } from "../report/report";
import { relaxedRulesNote } from "../rules/relaxed-rules";
import { printable } from "../support/text";

export type Cell = string | number | null | undefined;

const REPORT_FIELDS = [
  "source",
  "verdict",
  "sopInstanceUid",
  "seriesInstanceUid",
  "studyInstanceUid",
  "modality",
  "manufacturer",
  "model",
  "softwareVersion",
] as const;
const FINDING_FIELDS = [
  "rule",
  "severity",
  "path",
  "message",
  "measured",
  "limit",
  "displacementMm",
  "likelyCause",
  "clause",
] as const;

function cell(value: Cell): string {
  if (typeof value !== "string") return `${value ?? ""}`;
  // A spreadsheet runs a cell that starts like a formula, and in some locales splits at ";".
  const text = printable(value).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function csvLine(cells: readonly Cell[]): string {
  return `${cells.map(cell).join(",")}\r\n`;
}

/** Columns keep their places between releases, so a new one goes at the end of `extra`. */
export function csvHeader(extra: string[] = []): string {
  return csvLine([...REPORT_FIELDS, ...FINDING_FIELDS, ...extra]);
}

/** A row for each finding, or one row for an instance that has none. */
export function csvRows(report: Report, extra: Cell[] = []): string {
  const relaxed = relaxedRulesNote(report.ruleSet);
  const findings: Partial<Finding>[] =
    report.findings.length > 0 ? report.findings : [{ message: report.error?.message }];
  const identity = REPORT_FIELDS.map((field) => report[field]);
  return findings
    .map((finding) => ({ ...finding, message: `${finding.message ?? ""} ${relaxed}`.trim() }))
    .map((finding) =>
      csvLine([...identity, ...FINDING_FIELDS.map((field) => finding[field]), ...extra]),
    )
    .join("");
}
