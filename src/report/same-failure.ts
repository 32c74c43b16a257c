// Tells whether a copy of an instance fails only in ways in which its original fails.
import type { Report } from "./report";
import { signatureOf } from "./signature";

/** Each finding of this severity, with the numbers of its matrix. Messages may name UIDs. */
function faultsOf({ findings, matrices }: Report, severity: string): string[] {
  const matrixAt = new Map(matrices.map((matrix) => [matrix.path, matrix]));
  return findings
    .filter((finding) => finding.severity === severity)
    .map(({ rule, path, measured }) => {
      const { declaredType, values, storedValues } = matrixAt.get(path) ?? {};
      return JSON.stringify([rule, path, measured, declaredType, storedValues ?? values]);
    });
}

/**
 * Anonymising changes frame UIDs and strips attributes, so a copy may have lost a matrix or gained
 * a warning. Only the findings that give the copy its verdict must also be the original's.
 */
export function hasSameFailure(copy: Report, original: Report): boolean {
  if (copy.verdict !== "fail" && copy.verdict !== "warn") return false;
  if (copy.truncated) return signatureOf(copy) === signatureOf(original);
  const severity = copy.verdict === "fail" ? "error" : "warning";
  const known = new Set(faultsOf(original, severity));
  return faultsOf(copy, severity).every((fault) => known.has(fault));
}
