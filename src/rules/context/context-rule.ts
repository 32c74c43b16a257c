// The shape of a rule that compares a registration with other objects.
import type { RuleDescription } from "../rule";
import type { AtHand, Link } from "./at-hand";
import type { ComparisonFinding } from "../../report/comparison";
import type { RegistrationSummary } from "./registration";
import type { Thresholds } from "../../report/thresholds";

/** The registration that is being compared. */
export interface Subject {
  registration: RegistrationSummary;
  links: Link[];
  atHand: AtHand;
  thresholds: Thresholds;
  /** Whether the gatherer knows of something that it could not get. */
  hasGaps: boolean;
}

export type Observation = Omit<ComparisonFinding, "rule" | "severity" | "clause">;

/** Where a rule puts its results. */
export interface Outcome {
  /** The rule had something to compare, perhaps with another registration. */
  compared(other?: RegistrationSummary): void;
  notCompared(reason: string): void;
  /** Returns false once the report has no room for more findings of this rule. */
  found(observation: Observation): boolean;
}

export interface ContextRule extends RuleDescription {
  compare(subject: Subject, outcome: Outcome): void;
}
