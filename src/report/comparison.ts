// What a comparison adds to a report. Nothing in it identifies a patient.
import type { PairOutcome } from "./image-check";
import type { Finding, Report, Verdict } from "./report";
import type { Thresholds } from "./thresholds";

/** A series, or with `sopInstanceUid` one instance. */
export interface InvolvedObject {
  studyInstanceUid: string;
  seriesInstanceUid: string;
  sopInstanceUid?: string;
}

export interface SeriesLabel {
  studyInstanceUid: string;
  seriesInstanceUid: string;
  modality: string;
  slices: number;
  /** YYYY-MM-DD, or empty. */
  date: string;
}

export interface GraphFrame {
  uid: string;
  /** Its largest series at hand, of `seriesCount` in all. */
  series: SeriesLabel[];
  seriesCount: number;
}

export const ARROW_KINDS = ["matrix", "deformable", "unusable"] as const;

/** One item of a registration. */
export interface GraphArrow {
  /** The moving and the fixed frame, as positions in the list of frames. */
  from: number;
  to: number;
  sopInstanceUid: string;
  /** The item: RegistrationSequence[1]. */
  path?: string;
  /** Whether it belongs to the registration that the report is about. */
  own: boolean;
  kind: (typeof ARROW_KINDS)[number];
  /** How far it moves the centre of the moving frame's largest volume, or else the origin. */
  shiftMm?: number;
  angleDegrees?: number;
  /** The rules of the comparison that gave it a warning or an error. */
  suspect: string[];
}

export interface FrameGraph {
  frames: GraphFrame[];
  arrows: GraphArrow[];
  /** Whether frames or arrows were left out to keep it small. */
  cut: boolean;
}

export interface Comparison {
  /** The rules that had something to compare. */
  rules: string[];
  /** A rule that could compare only some items is in both lists. */
  notCompared: { rule: string; reason: string }[];
  /** The first of the series that are listed or lie in its frames. */
  series: SeriesLabel[];
  /** The first of the other registrations that share a pair of frames or a ring with it. */
  registrations: InvolvedObject[];
  /** Whether either list was cut. */
  cut: boolean;
  /** What was not at hand, in sentences. */
  missing: string[];
  thresholds: Thresholds;
  graph: FrameGraph;
  /** One entry for each link. Absent unless the image check has run. */
  images?: PairOutcome[];
}

export interface ComparisonFinding extends Finding {
  involves: InvolvedObject[];
}

export interface ComparisonResult extends Comparison {
  findings: ComparisonFinding[];
}

/** A cut list still holds a finding of the worst severity, so the list decides the verdict. */
function withFindings(report: Report, findings: Finding[]): Report {
  const has = (severity: string): boolean => findings.some((one) => one.severity === severity);
  const verdict: Verdict = has("error") ? "fail" : has("warning") ? "warn" : "pass";
  const { truncated } = report;
  const added = findings.length - report.findings.length;
  return {
    ...report,
    verdict,
    findings,
    ...(truncated && { truncated: { ...truncated, findings: truncated.findings + added } }),
  };
}

/** The report as it was before any comparison. */
export function withoutComparison(report: Report): Report {
  const { comparison, ...rest } = report;
  if (!comparison) return report;
  return withFindings(
    rest,
    rest.findings.filter(({ involves }) => !involves),
  );
}

/** Replaces any earlier comparison. An instance that was not judged stays as it is. */
export function withComparison(
  report: Report,
  { findings, ...comparison }: ComparisonResult,
): Report {
  if (report.verdict === "error" || report.verdict === "no_matrix") return report;
  const alone = withoutComparison(report);
  return { ...withFindings(alone, [...alone.findings, ...findings]), comparison };
}
