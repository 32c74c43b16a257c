// Says which rules the settings had weakened, so that a verdict never looks better than it is.
import { CATALOGUE } from "./catalogue/catalogue";
import { DEFAULT_FOLD_LIMIT } from "./catalogue/deformation-rules";
import { SEVERITIES } from "../report/report";
import type { RuleSet } from "../report/report";
import { DEFAULT_LIMIT, DEFAULT_TOLERANCE } from "./rule-settings";

const STRICTEST_FIRST = [...SEVERITIES, "off"];

/** Such as "not-orthonormal is off". Empty if no rule is weaker than by default. */
export function relaxedRules({
  severities,
  tolerance,
  limit,
  foldLimit = DEFAULT_FOLD_LIMIT,
}: RuleSet): string[] {
  const lowered = CATALOGUE.flatMap(({ id, severity }) => {
    const given = severities[id] ?? severity;
    if (STRICTEST_FIRST.indexOf(given) <= STRICTEST_FIRST.indexOf(severity)) return [];
    return given === "off" ? `${id} is off` : `${id} is lowered to ${given}`;
  });
  return [
    ...lowered,
    ...(tolerance > DEFAULT_TOLERANCE ? [`the tolerance is raised to ${tolerance}`] : []),
    ...(limit > DEFAULT_LIMIT ? [`the limit is raised to ${limit}`] : []),
    ...(foldLimit > DEFAULT_FOLD_LIMIT ? [`the fold limit is raised to ${foldLimit}`] : []),
  ];
}

export function describeRelaxed(relaxed: string[]): string {
  return relaxed.length > 0 ? `The settings relax the rules: ${relaxed.join("; ")}.` : "";
}

/** A sentence that names the relaxed rules, or "". */
export function relaxedRulesNote(ruleSet: RuleSet): string {
  return describeRelaxed(relaxedRules(ruleSet));
}
