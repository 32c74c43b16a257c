// The rule on the pixels, and how the outcomes of an image check enter a report.
import { withComparison } from "../../report/comparison";
import type { ComparisonFinding, GraphArrow } from "../../report/comparison";
import type { PairOutcome, SlipName } from "../../report/image-check";
import type { Report, Severity } from "../../report/report";
import type { RuleDescription } from "../rule";
import { LISTED } from "./compare-one";
import { NO_LINK, SWITCHED_OFF, millimetres } from "./wording";

export const misaligned: RuleDescription = {
  id: "misaligned",
  title: "A known mistake explains the images better",
  severity: "warning",
  clause: "PS3.3 C.20.2.1.1",
  firesWhen:
    "With --images only. A known mistake, such as a stored inverse or RAS axes, explains the pixels of the two series clearly better than the stored matrix does.",
  advice:
    "Look at the fused images before you use the registration; explain --picture draws them. Export it again from the system that made it. Do not copy the suggested matrix into clinical data.",
};

const CAUSES: Record<SlipName, string> = {
  inverse: "The inverse was stored: the matrix maps the fixed frame to the moving one.",
  ras: "The matrix was written for RAS axes, and DICOM uses LPS axes.",
  "ras-inverse": "The inverse was stored, and it was written for RAS axes. DICOM uses LPS axes.",
  "rotation-transposed": "The rotation was stored column by column, and not row by row.",
  "translation-negated": "The translation has the wrong sign.",
  centimetres: "The translation was written in centimetres, and DICOM uses millimetres.",
};

function severityIn({ ruleSet }: Report): Severity | "off" {
  return ruleSet.severities[misaligned.id] ?? misaligned.severity;
}

/** False where the rule is switched off for this report, so that no series need be read. */
export function wantsImageCheck(report: Report): boolean {
  return severityIn(report) !== "off";
}

/** "1 0 0 5 / 0 1 0 0 / 0 0 1 0": the last row says nothing. */
function rowsText(matrix: number[]): string {
  const cells = matrix.map((value) => Number(value.toFixed(6)) + 0);
  return [0, 4, 8].map((start) => cells.slice(start, start + 4).join(" ")).join(" / ");
}

function findingsOf(outcome: PairOutcome, severity: Severity): ComparisonFinding[] {
  const { path, moving, fixed, storedScore = 0, misaligned: found } = outcome;
  if (!found || !moving || !fixed) return [];
  const { slip, distanceMm, meantScore, meant } = found;
  return [
    {
      rule: misaligned.id,
      severity,
      path,
      message: `Another matrix, ${millimetres(distanceMm)} from the stored one, aligns the images clearly better: it scores ${meantScore.toFixed(3)}, and the stored one scores ${storedScore.toFixed(3)} (0 means unrelated). The known mistake is "${slip}", and the first three rows were probably meant to be ${rowsText(meant)}.`,
      measured: distanceMm,
      likelyCause: CAUSES[slip],
      ...found,
      storedScore,
      involves: [moving, fixed].map(({ studyInstanceUid, seriesInstanceUid }) => ({
        studyInstanceUid,
        seriesInstanceUid,
      })),
      clause: misaligned.clause,
    },
  ];
}

function reasonsIn(outcomes: PairOutcome[]): string[] {
  if (outcomes.length === 0) return [NO_LINK];
  const reasons = new Set(outcomes.flatMap(({ notCompared }) => notCompared ?? []));
  return [...reasons].slice(0, LISTED.reasonsOfARule);
}

/** Replaces any earlier image check. A report without a comparison stays as it is. */
export function withImageCheck(report: Report, outcomes: PairOutcome[]): Report {
  const { comparison } = report;
  if (!comparison) return report;
  const { id } = misaligned;
  const severity = severityIn(report);
  const isOff = severity === "off";
  const images = isOff ? [] : outcomes;
  const found = isOff ? [] : images.flatMap((outcome) => findingsOf(outcome, severity));
  const marked = (arrow: GraphArrow): GraphArrow => {
    if (!arrow.own) return arrow;
    const isSuspect = severity !== "info" && found.some(({ path }) => path === arrow.path);
    const others = arrow.suspect.filter((rule) => rule !== id);
    return { ...arrow, suspect: isSuspect ? [...others, id] : others };
  };
  const earlier = report.findings.flatMap(({ involves, ...finding }) =>
    involves && finding.rule !== id ? { ...finding, involves } : [],
  );
  const hasCompared = images.some(({ storedScore }) => storedScore !== undefined);
  return withComparison(report, {
    ...comparison,
    findings: [...earlier, ...found.slice(0, LISTED.findingsOfARule)],
    rules: [...comparison.rules.filter((rule) => rule !== id), ...(hasCompared ? [id] : [])],
    notCompared: [
      ...comparison.notCompared.filter(({ rule }) => rule !== id),
      ...(isOff ? [SWITCHED_OFF] : reasonsIn(images)).map((reason) => ({ rule: id, reason })),
    ],
    graph: { ...comparison.graph, arrows: comparison.graph.arrows.map(marked) },
    images,
  });
}
