// A hash of what a report found, which tells the same failure from a different one.
import { createHash } from "node:crypto";
import type { Finding, Report } from "./report";

/** These rest on what is absent. The series that their findings name are only examples. */
export const RULES_ON_ABSENCE = ["no-overlap", "references-unresolved"];

/** Only a finding of a comparison involves other objects, so earlier signatures stay as they were. */
export function identityOf({ rule, severity, path, involves = [] }: Finding): string[] {
  if (RULES_ON_ABSENCE.includes(rule)) return [rule, severity, path];
  const others = involves.map((other) => other.sopInstanceUid ?? other.seriesInstanceUid);
  return [rule, severity, path, ...others.sort()];
}

function isAboutVectors({ rule }: Finding): boolean {
  return rule === "grid-folds" || rule === "grid-values";
}

/** Equal for two reports of the same outcome, however their messages are worded. */
export function signatureOf({ verdict, findings, matrices, grids = [], error }: Report): string {
  const faults = findings.filter((finding) => finding.severity !== "info");
  const facts = [
    verdict,
    error?.code ?? "",
    faults.map(identityOf),
    matrices.map(({ path, declaredType, values, storedValues }) => [
      path,
      declaredType,
      storedValues ?? values,
    ]),
    // Only grids at fault, so that the signatures of rule set 1 stay as they were.
    ...grids
      .filter(({ path }) => faults.some((fault) => fault.path === path && isAboutVectors(fault)))
      .map(({ dimensions, largestDisplacementMm }) => [dimensions, largestDisplacementMm]),
  ];
  return createHash("sha256").update(JSON.stringify(facts)).digest("hex").slice(0, 32);
}

/** Whether two reports are about the same numbers between the same frames, whatever the rules made of them. */
export function haveSameMatrices(a: Report, b: Report): boolean {
  const content = ({ matrices }: Report): string =>
    JSON.stringify(
      matrices.map(({ path, declaredType, values, from, to }) => [
        path,
        declaredType,
        values,
        from,
        to,
      ]),
    );
  return content(a) === content(b);
}

/** Shows an overwrite. Other rules can change a report or find more matrices, but change no number. */
export function hasOtherNumbers(earlier: Report | undefined, now: Report): boolean {
  if (!earlier || now.verdict === "error") return false;
  const values = new Map(now.matrices.map(({ path, values }) => [path, values]));
  return earlier.matrices.some(
    // A list that was cut holds the matrices with findings, so other rules choose others.
    ({ path, values: old }) =>
      values.has(path) ? JSON.stringify(old) !== JSON.stringify(values.get(path)) : !now.truncated,
  );
}
