// The report on one instance: its types, and what is asked of it everywhere.
// The types come from schema.ts. Only types are imported from it, so `check` does not load zod.
import type { z } from "zod";
import type { ReportSchema } from "./schema";

export const VERDICTS = ["pass", "warn", "fail", "no_matrix", "error"] as const;
export type Verdict = (typeof VERDICTS)[number];

export const SEVERITIES = ["error", "warning", "info"] as const;
export type Severity = (typeof SEVERITIES)[number];

/** Worst first. An instance that could not be checked may hide a failure, so it ranks second. */
const WORST_FIRST: readonly Verdict[] = ["fail", "error", "warn", "pass", "no_matrix"];

/** Shown wherever a person reads a verdict. */
export const PASS_CAVEAT =
  "A pass says that the matrix is well formed and that no comparison found a fault, not that the registration is right.";

export type Report = z.infer<typeof ReportSchema>;
export type Finding = Report["findings"][number];
export type MatrixSummary = Report["matrices"][number];
export type GridSummary = NonNullable<Report["grids"]>[number];
export type RuleSet = Report["ruleSet"];
export type ReportError = NonNullable<Report["error"]>;
export type Identity = Pick<
  Report,
  | "sopInstanceUid"
  | "studyInstanceUid"
  | "seriesInstanceUid"
  | "sopClassUid"
  | "modality"
  | "manufacturer"
  | "model"
  | "softwareVersion"
>;

export function worstOf(reports: Report[]): Report {
  const rank = (report: Report): number => WORST_FIRST.indexOf(report.verdict);
  return reports.reduce((worst, report) => (rank(report) < rank(worst) ? report : worst));
}

/** The first error, or else the first warning. */
export function worstFinding({ findings }: Report): Finding | undefined {
  const first = (severity: Severity): Finding | undefined =>
    findings.find((finding) => finding.severity === severity);
  return first("error") ?? first("warning");
}

/** The ids of the rules behind a report's errors and warnings. */
export function faultyRules({ findings }: Report): string[] {
  return [
    ...new Set(findings.filter(({ severity }) => severity !== "info").map(({ rule }) => rule)),
  ];
}
