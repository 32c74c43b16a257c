// The list of rules that compare a registration with other objects.
import type { ContextRule } from "./context-rule";
import { loopOpen } from "./loop-rule";
import { noOverlap } from "./overlap-rule";
import { inverseConflict, registrationsDiffer } from "./pair-rules";
import { frameMismatch, otherPatient, referencesUnresolved } from "./reference-rules";

export const CONTEXT_RULES: readonly ContextRule[] = [
  frameMismatch,
  otherPatient,
  referencesUnresolved,
  noOverlap,
  inverseConflict,
  registrationsDiffer,
  loopOpen,
];
