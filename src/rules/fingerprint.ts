// A short name for the rule set together with its settings.
import { hash } from "node:crypto";
import { isRecord } from "../support/text";
import { RULE_SET_VERSION } from "./catalogue/catalogue";
import type { RuleSettings } from "./rule-settings";

function withSortedKeys(_: string, value: unknown): unknown {
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Two settings with the same fingerprint judge every instance alike. */
export function fingerprintOf(settings: RuleSettings & { comparison?: object }): string {
  return hash("sha256", JSON.stringify([RULE_SET_VERSION, settings], withSortedKeys)).slice(0, 16);
}
