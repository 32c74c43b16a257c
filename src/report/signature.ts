// A hash of what a report found, which tells the same failure from a different one.
import { createHash } from "node:crypto";
import type { Report } from "./report";

/** Equal for two reports of the same outcome, however their messages are worded. */
export function signatureOf({ verdict, findings, matrices, error }: Report): string {
  const faults = findings.filter((finding) => finding.severity !== "info");
  const facts = [
    verdict,
    error?.code ?? "",
    faults.map(({ rule, severity, path }) => [rule, severity, path]),
    matrices.map(({ path, declaredType, values, storedValues }) => [
      path,
      declaredType,
      storedValues ?? values,
    ]),
  ];
  return createHash("sha256").update(JSON.stringify(facts)).digest("hex").slice(0, 32);
}
