// The settings of the rules, and which of them apply to one instance.
import { UserError } from "../support/errors";
import { isRecord, quote } from "../support/text";
import { RULES, RULE_SET_VERSION } from "./catalogue/catalogue";
import { DEFAULT_FOLD_LIMIT } from "./catalogue/deformation-rules";
import { SEVERITIES } from "../report/report";
import type { Identity, RuleSet, Severity } from "../report/report";

export interface Adjustments {
  /** Above this a matrix is `imprecise`. Default 1e-4. */
  tolerance?: number;
  /** Above this it is not of its type. Default 2e-3. */
  limit?: number;
  /** A deformation grid may fold in this share of its cells. Default 0.01. */
  foldLimit?: number;
  /** A severity, or "off", by rule id. */
  rules?: Record<string, Severity | "off">;
}

/** Applies where the manufacturer and the model, if given, match; case is ignored. */
export interface Override extends Adjustments {
  manufacturer?: string;
  model?: string;
}

export interface RuleSettings extends Adjustments {
  /** Applied in order, so a later one wins. */
  overrides?: Override[];
}

export const DEFAULT_TOLERANCE = 1e-4;
export const DEFAULT_LIMIT = 2e-3;

function numberFrom(raw: unknown): unknown {
  return typeof raw === "string" && raw.trim() !== "" ? Number(raw) : raw;
}

export function parseShare(raw: unknown): number {
  const value = numberFrom(raw);
  if (typeof value === "number" && value >= 0 && value < 1) return value;
  throw new UserError("must be a share from 0 to below 1, such as 0.01 for 1%");
}

export function parseBound(raw: unknown): number {
  const value = numberFrom(raw);
  if (typeof value === "number" && value > 0 && value < 1) return value;
  throw new UserError("must be a number above 0 and below 1, written with a decimal point");
}

export function parseSeverities(raw: unknown): Record<string, Severity | "off"> {
  if (!isRecord(raw)) throw new UserError("must map rule ids to a severity or off");
  return Object.fromEntries(
    Object.entries(raw).map(([id, given]) => {
      if (!RULES.some((rule) => rule.id === id)) {
        throw new UserError(`names the unknown rule ${quote(id)}; see "matrixwatch rules"`);
      }
      const word = given === false ? "off" : String(given).trim().toLowerCase();
      const severity = [...SEVERITIES, "off" as const].find((one) => one === word);
      if (!severity) throw new UserError(`must set ${id} to error, warning, info or off`);
      return [id, severity];
    }),
  );
}

function parseName(raw: unknown): string {
  if (typeof raw !== "string" && typeof raw !== "number") throw new UserError("must be text");
  return String(raw);
}

const ADJUSTMENTS = {
  tolerance: parseBound,
  limit: parseBound,
  foldLimit: parseShare,
  rules: parseSeverities,
};

function parseFields(raw: unknown, parsers: Record<string, (raw: unknown) => unknown>): object {
  if (!isRecord(raw)) throw new UserError("must be a set of keys and values");
  const given = Object.entries(raw).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    given.map(([key, value]) => {
      const parse = Object.hasOwn(parsers, key) && parsers[key];
      if (!parse) throw new UserError(`has the unknown key ${quote(key)}`);
      try {
        return [key, parse(value)];
      } catch (error) {
        throw error instanceof UserError ? new UserError(`${key} ${error.message}`) : error;
      }
    }),
  );
}

export function parseOverrides(raw: unknown): Override[] {
  if (!Array.isArray(raw)) throw new UserError("must be a list");
  return raw.map((entry) => {
    const parsers = { ...ADJUSTMENTS, manufacturer: parseName, model: parseName };
    const override: Override = parseFields(entry, parsers);
    if (override.manufacturer === undefined && override.model === undefined) {
      throw new UserError("must name a manufacturer or a model in each entry");
    }
    return override;
  });
}

export function parseRuleSettings(raw: unknown): RuleSettings {
  const settings: RuleSettings = parseFields(raw, { ...ADJUSTMENTS, overrides: parseOverrides });
  for (const { manufacturer = "", model = "" } of [
    {},
    ...(settings.overrides ?? []),
  ] as Override[]) {
    const { tolerance, limit } = ruleSetFor(settings, { manufacturer, model });
    if (tolerance > limit) {
      throw new UserError(`tolerance (${tolerance}) must not be above limit (${limit})`);
    }
  }
  return settings;
}

function matches(wanted: string | undefined, actual: string): boolean {
  return wanted === undefined || wanted.trim().toLowerCase() === actual.toLowerCase();
}

/** The settings in force for one maker's instance. */
export function ruleSetFor(
  settings: RuleSettings,
  maker: Pick<Identity, "manufacturer" | "model">,
): RuleSet {
  const ruleSet: RuleSet = {
    version: RULE_SET_VERSION,
    tolerance: settings.tolerance ?? DEFAULT_TOLERANCE,
    limit: settings.limit ?? DEFAULT_LIMIT,
    severities: { ...settings.rules },
  };
  let foldLimit = settings.foldLimit ?? DEFAULT_FOLD_LIMIT;
  for (const override of settings.overrides ?? []) {
    const { manufacturer, model, tolerance, limit, rules } = override;
    if (!matches(manufacturer, maker.manufacturer) || !matches(model, maker.model)) continue;
    ruleSet.tolerance = tolerance ?? ruleSet.tolerance;
    ruleSet.limit = limit ?? ruleSet.limit;
    foldLimit = override.foldLimit ?? foldLimit;
    Object.assign(ruleSet.severities, rules);
  }
  if (foldLimit !== DEFAULT_FOLD_LIMIT) ruleSet.foldLimit = foldLimit;
  return ruleSet;
}
