// Tells a suspect registration: one whose matrices may be well formed, but that does not fit its data.
import { faultyRules } from "./report";
import type { Report } from "./report";

export const SUSPECT_RULES: readonly string[] = [
  "frame-mismatch",
  "other-patient",
  "references-unresolved",
  "no-overlap",
  "inverse-conflict",
  "loop-open",
  "misaligned",
  "grid-folds",
  "grid-values",
  "grid-geometry",
];

export function isSuspect(report: Report): boolean {
  return faultyRules(report).some((rule) => SUSPECT_RULES.includes(rule));
}
