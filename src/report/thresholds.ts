// The distances at which the rules of a comparison fire.

export interface Thresholds {
  overlapGapMm: number;
  agreementMm: number;
  inverseConflictMm: number;
  loopMm: number;
}

export const DEFAULT_THRESHOLDS: Readonly<Thresholds> = {
  overlapGapMm: 20,
  agreementMm: 2,
  inverseConflictMm: 10,
  loopMm: 20,
};

/** One sentence each, for the table of settings. */
export const THRESHOLD_HELP: Readonly<Record<keyof Thresholds, string>> = {
  overlapGapMm:
    "The rule no-overlap fires when the moving volume lands more than this many millimetres from the fixed one.",
  agreementMm: "Two registrations agree when they are at most this many millimetres apart.",
  inverseConflictMm:
    "The rule inverse-conflict fires only when two registrations are at least this many millimetres apart.",
  loopMm:
    "The rule loop-open fires when a ring of three registrations misses by more than this many millimetres.",
};

export function thresholdsFrom(given: Partial<Thresholds> = {}): Thresholds {
  const thresholds = { ...DEFAULT_THRESHOLDS };
  for (const name of Object.keys(thresholds) as (keyof Thresholds)[]) {
    const value = given[name] ?? thresholds[name];
    if (!Number.isFinite(value) || value <= 0)
      throw new RangeError(`${name} must be a number of millimetres above 0`);
    thresholds[name] = value;
  }
  return thresholds;
}
