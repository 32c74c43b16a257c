import type { ReadErrorCode } from "../dicom/read-error";
import type { MatrixType } from "../geometry/nearest";

export const VERDICTS = ["pass", "warn", "fail", "no_matrix", "error"] as const;
export type Verdict = (typeof VERDICTS)[number];

export const SEVERITIES = ["error", "warning", "info"] as const;
export type Severity = (typeof SEVERITIES)[number];

/** Worst first. An instance that could not be checked may hide a failure, so it ranks second. */
const WORST_FIRST: readonly Verdict[] = ["fail", "error", "warn", "pass", "no_matrix"];

/** Shown wherever a person reads a verdict. */
export const PASS_CAVEAT =
  "A pass says that the matrix is well formed, not that the registration is right.";

export interface Finding {
  rule: string;
  severity: Severity;
  /** The element concerned. Items count from 0. */
  path: string;
  message: string;
  measured?: number;
  limit?: number;
  /** How far a point within 250 mm of the origin can land from the nearest valid matrix's. */
  displacementMm?: number;
  likelyCause?: string;
  /** The offending values, by their row-major position from 0. */
  cells?: number[];
  clause: string;
}

export interface MatrixSummary {
  path: string;
  attribute: string;
  /** As stored, or RIGID where the attribute admits nothing else. Null where none is stated. */
  declaredType: string | null;
  /** The type whose rules were applied. Null where geometry was not judged. */
  judgedAs: MatrixType | null;
  /** The narrowest type that the numbers satisfy. Null where they are not 16 numbers. */
  actualType: MatrixType | "NOT_AFFINE" | null;
  /** Row-major; null for a value that is not a number. */
  values: (number | null)[];
  /** The values as stored, given when one of them is at fault. */
  storedValues?: string[];
  /** A Frame of Reference UID, or the name of a coordinate system. */
  from: string;
  to: string;
}

/** The rule set and the settings that judged an instance. */
export interface RuleSet {
  version: string;
  tolerance: number;
  limit: number;
  /** Only the rules that settings changed. */
  severities: Record<string, Severity | "off">;
}

export interface Identity {
  sopInstanceUid: string;
  studyInstanceUid: string;
  seriesInstanceUid: string;
  sopClassUid: string;
  modality: string;
  manufacturer: string;
  model: string;
  softwareVersion: string;
}

export interface ReportError {
  /** `unavailable`: the bytes could not be had. `crashed`: reading them stops the worker. */
  code: ReadErrorCode | "unavailable" | "crashed";
  message: string;
  tag?: string;
  offset?: number;
}

/** The outcome for one instance. config/report.schema.json is its published form. */
export interface Report extends Identity {
  source: string;
  verdict: Verdict;
  /** Present when the verdict is `error`. */
  error?: ReportError;
  matrices: MatrixSummary[];
  findings: Finding[];
  /** Present when either list was cut: the true totals. */
  truncated?: { matrices: number; findings: number };
  ruleSet: RuleSet;
}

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
