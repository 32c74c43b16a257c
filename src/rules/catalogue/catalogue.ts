// The list of all rules.
import { misaligned } from "../context/image-rule";
import { CONTEXT_RULES } from "../context/rules";
import { DEFORMATION_RULES } from "./deformation-rules";
import { GEOMETRY_RULES } from "./geometry-rules";
import type { Rule, RuleDescription } from "../rule";
import { READING_RULES } from "./reading-rules";
import { STRUCTURE_RULES } from "./structure-rules";
import { VALUE_RULES } from "./value-rules";

/** Raise this whenever a change to the rules can change a verdict. */
export const RULE_SET_VERSION = "2";

export const RULES: readonly Rule[] = [
  ...GEOMETRY_RULES,
  ...VALUE_RULES,
  ...STRUCTURE_RULES,
  ...DEFORMATION_RULES,
  ...READING_RULES,
  ...CONTEXT_RULES,
  misaligned,
];

export const CATALOGUE: readonly RuleDescription[] = RULES.map(
  ({ id, title, severity, clause, firesWhen, advice }) => ({
    id,
    title,
    severity,
    clause,
    firesWhen,
    advice,
  }),
);

export function adviceFor(id: string): string {
  return CATALOGUE.find((rule) => rule.id === id)?.advice ?? "";
}
