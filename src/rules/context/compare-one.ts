// Runs the rules of a comparison on one registration, and records what they had to go on.
import { count } from "../../support/text";
import { connectionsOf, isLink } from "./at-hand";
import type { AtHand } from "./at-hand";
import type { ComparisonResult } from "../../report/comparison";
import type { Subject } from "./context-rule";
import { framesOf } from "./registration";
import type { RegistrationSummary } from "./registration";
import { CONTEXT_RULES } from "./rules";
import type { SeriesSummary } from "./series";
import type { Thresholds } from "../../report/thresholds";
import { SWITCHED_OFF, involvedRegistration, labelOf } from "./wording";

/** The lengths at which a comparison's lists are cut. */
export const LISTED = { findingsOfARule: 10, reasonsOfARule: 3, objects: 20, missing: 20 } as const;

/** One more than is listed, which shows that the list was cut. */
function seriesUsed({ registration, atHand }: Subject): SeriesSummary[] {
  const used = new Set<SeriesSummary>();
  for (const { images } of registration.items)
    for (const uid of images) for (const series of atHand.seriesOfImage(uid)) used.add(series);
  for (const frame of framesOf(registration))
    for (const series of atHand.frame(frame).series.slice(0, LISTED.objects + 1)) used.add(series);
  return [...used].slice(0, LISTED.objects + 1);
}

function missingFor({ registration, atHand }: Subject): string[] {
  const frames = framesOf(registration)
    .filter((frame) => atHand.frame(frame).series.length === 0)
    .map((frame) => {
      const role = frame === registration.frameOfReferenceUid ? "fixed" : "moving";
      return `No image in the ${role} frame ${frame} is at hand.`;
    });
  const listed = registration.items.flatMap(({ path, images }) => {
    const absent = images.filter((uid) => atHand.seriesOfImage(uid).length === 0).length;
    if (absent === 0) return [];
    const verb = absent === 1 ? "is" : "are";
    return [
      `${path} lists ${count(images.length, "image")}, of which ${absent} ${verb} not at hand.`,
    ];
  });
  return [...frames, ...listed];
}

export function compareOne(
  registration: RegistrationSummary,
  atHand: AtHand,
  thresholds: Thresholds,
  gaps: readonly string[],
): Omit<ComparisonResult, "graph"> {
  const links = connectionsOf(registration).filter(isLink);
  const subject: Subject = { registration, links, atHand, thresholds, hasGaps: gaps.length > 0 };
  const findings: ComparisonResult["findings"] = [];
  const notCompared: ComparisonResult["notCompared"] = [];
  const rules = new Set<string>();
  const others = new Set<RegistrationSummary>();
  for (const rule of CONTEXT_RULES) {
    const { id, clause } = rule;
    const severity = registration.report.ruleSet.severities[id] ?? rule.severity;
    if (severity === "off") {
      notCompared.push({ rule: id, reason: SWITCHED_OFF });
      continue;
    }
    const reasons = new Set<string>();
    let room: number = LISTED.findingsOfARule;
    rule.compare(subject, {
      compared(other) {
        rules.add(id);
        if (other && others.size <= LISTED.objects) others.add(other);
      },
      notCompared(reason) {
        if (reasons.size < LISTED.reasonsOfARule) reasons.add(reason);
      },
      found(observation) {
        rules.add(id);
        if (room-- > 0) findings.push({ rule: id, severity, ...observation, clause });
        return room > 0;
      },
    });
    for (const reason of reasons) notCompared.push({ rule: id, reason });
  }
  const series = seriesUsed(subject);
  return {
    findings,
    rules: [...rules],
    notCompared,
    series: series.slice(0, LISTED.objects).map(labelOf),
    registrations: [...others].slice(0, LISTED.objects).map(involvedRegistration),
    cut: Math.max(series.length, others.size) > LISTED.objects,
    missing: [...new Set([...gaps, ...missingFor(subject)])].slice(0, LISTED.missing),
    thresholds,
  };
}
