// Puts a comparison into a stored report.
import type { InstanceRef } from "../../archive/archive";
import { withComparison, withoutComparison } from "../../report/comparison";
import type { ComparisonResult } from "../../report/comparison";
import type { Finding, Report } from "../../report/report";
import {
  RULES_ON_ABSENCE,
  haveSameMatrices,
  identityOf,
  signatureOf,
} from "../../report/signature";
import type { Thresholds } from "../../report/thresholds";
import { misaligned, withImageCheck } from "../../rules/context/image-rule";
import { CONTEXT_RULES } from "../../rules/context/rules";

const NOT_REPEATED = "This comparison may be out of date.";
const STILL_ARRIVING =
  "The images may still be arriving. The comparison is repeated when they have stopped.";

/** False if the instance has changed since it was judged. Its next verdict then asks for a comparison. */
export function isAbout(
  read: { version: string; signature: string },
  { version }: InstanceRef,
  report: Report,
): boolean {
  // A search gives no version, also where a change feed does.
  const isSameVersion = read.version === "" || read.version === version;
  return isSameVersion && read.signature === signatureOf(withoutComparison(report));
}

/** The findings on absence that the earlier report did not have. A series that is arriving can cause them. */
export function newFindingsOnAbsence(earlier: Report, { findings }: ComparisonResult): Finding[] {
  const known = new Set(earlier.findings.map((finding) => identityOf(finding).join()));
  return findings.filter(
    (finding) => RULES_ON_ABSENCE.includes(finding.rule) && !known.has(identityOf(finding).join()),
  );
}

export function withholding(result: ComparisonResult, withheld: Finding[]): ComparisonResult {
  const rules = [...new Set(withheld.map(({ rule }) => rule))];
  const isKept = (rule: string): boolean => !rules.includes(rule);
  return {
    ...result,
    findings: result.findings.filter((finding) => !withheld.includes(finding)),
    rules: result.rules.filter(isKept),
    notCompared: [
      ...result.notCompared,
      ...rules.map((rule) => ({ rule, reason: STILL_ARRIVING })),
    ],
    graph: {
      ...result.graph,
      arrows: result.graph.arrows.map((arrow) => ({
        ...arrow,
        suspect: arrow.suspect.filter(isKept),
      })),
    },
  };
}

/** The earlier outcome stays, and the report says that it may be out of date. */
export function notRepeated(report: Report, reason: string): Report {
  const { comparison } = report;
  if (!comparison) return report;
  const others = comparison.missing.filter((sentence) => !sentence.startsWith(NOT_REPEATED));
  return {
    ...report,
    comparison: { ...comparison, missing: [`${NOT_REPEATED} ${reason}`, ...others] },
  };
}

/** The report says why nothing was compared. An earlier comparison is better than that, so it stays. */
export function notCompared(
  report: Report,
  reason: string,
  { thresholds, images }: { thresholds: Thresholds; images: boolean },
): Report {
  if (report.comparison?.rules.length) return notRepeated(report, reason);
  const rules = images ? [...CONTEXT_RULES, misaligned] : CONTEXT_RULES;
  return withComparison(report, {
    findings: [],
    rules: [],
    notCompared: rules.map(({ id }) => ({ rule: id, reason })),
    series: [],
    registrations: [],
    cut: false,
    missing: [reason],
    thresholds,
    graph: { frames: [], arrows: [], cut: false },
  });
}

/** The report says why its pixels were not compared, and loses any earlier image check. */
export function imagesNotCompared(report: Report, reason: string): Report {
  const cleared = withImageCheck(report, []);
  if (!cleared.comparison) return report;
  const others = cleared.comparison.notCompared.filter(({ rule }) => rule !== misaligned.id);
  const notCompared = [...others, { rule: misaligned.id, reason }];
  return { ...cleared, comparison: { ...cleared.comparison, notCompared, images: undefined } };
}

/**
 * A new check of the same matrices keeps the earlier comparison until the next one is made.
 * Otherwise the verdict, its tags and its acknowledgement would flip in between.
 */
export function keepingComparison(report: Report, earlier: Report | undefined): Report {
  if (!earlier?.comparison || !haveSameMatrices(earlier, report)) return report;
  const findings = earlier.findings.flatMap(({ involves, ...finding }) =>
    involves ? { ...finding, involves } : [],
  );
  return withComparison(withoutComparison(report), { ...earlier.comparison, findings });
}
