// Turns the settings of a comparison into the options of a set of files.
import { thresholdsFrom } from "../report/thresholds";
import type { Thresholds } from "../report/thresholds";
import type { RuleSettings } from "../rules/rule-settings";

export interface ComparisonSettings extends Partial<Thresholds> {
  /** "off" judges each instance alone. Default "on". */
  context?: "on" | "off";
  /** Also compares the pixels, which reads whole series. */
  images?: boolean;
}

export interface FileSetOptions {
  rules: RuleSettings;
  /** Without it, each instance is judged alone. */
  comparison?: { thresholds: Thresholds; images: boolean };
}

export function fileSetOptions(rules: RuleSettings, settings: ComparisonSettings): FileSetOptions {
  if (settings.context === "off") return { rules };
  const comparison = { thresholds: thresholdsFrom(settings), images: settings.images === true };
  return { rules, comparison };
}
