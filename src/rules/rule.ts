// The interface of a rule.
import type { Matrix4 } from "../geometry/matrix4";
import type { Measures } from "../geometry/measures";
import type { MatrixType } from "../geometry/nearest";
import type { StoredGrid } from "./grid";
import type { StoredMatrix } from "./matrix";
import type { Place } from "./place";
import type { Finding, RuleSet, Severity } from "../report/report";

export interface Bounds {
  tolerance: number;
  limit: number;
}

/** What a rule found. The path and the clause default to those of what it was given. */
export type Observation = Omit<Finding, "rule" | "severity" | "path" | "clause"> &
  Partial<Pick<Finding, "path" | "clause">>;

/** Sixteen good numbers, and the type that they must satisfy. */
export interface TypedMatrix extends Bounds {
  matrix: Matrix4;
  measures: Measures;
  type: MatrixType;
  /** Whether a label states the type. Otherwise the attribute admits only this one. */
  labelled: boolean;
}

/** A rule as the docs and `matrixwatch rules` show it. */
export interface RuleDescription {
  id: string;
  /** The fault in a few plain words. */
  title: string;
  severity: Severity;
  clause: string;
  firesWhen: string;
  /** What the reader of a finding should do. */
  advice: string;
}

export interface Rule extends RuleDescription {
  /** Called for the data set and for each item on the way to a matrix. */
  checkPlace?(place: Place, bounds: Bounds): Observation[];
  /** Called for each deformation grid. */
  checkGrid?(grid: StoredGrid, ruleSet: RuleSet): Observation[];
  /** Called for each matrix that is not empty. */
  checkValues?(matrix: StoredMatrix): Observation | undefined;
  /** Called for each matrix whose geometry can be judged. */
  geometry?: {
    fires(judged: TypedMatrix): boolean;
    /** Costs far more than `fires`, so it is called only for findings that the report lists. */
    describe(judged: TypedMatrix): Observation;
  };
}
