// Turns a filter into SQL that reads only the parts of an index in which a match can lie.
import { ORIGINS } from "../archive/feed";
import type { Origin } from "../archive/feed";
import type { Verdict } from "../report/report";
import type { Database, SqlValue } from "./database";

/** The values of the column `closure` in each state. */
const CLOSURES = { open: [0], acknowledged: [1, 3], deleted: [2, 3], present: [0, 1] };
const ALL_CLOSURES = [0, 1, 2, 3];

export interface Filter {
  verdict?: Verdict;
  rule?: string;
  manufacturer?: string;
  model?: string;
  softwareVersion?: string;
  /** A study, series or SOP Instance UID. */
  uid?: string;
  sopInstanceUid?: string;
  origin?: Origin;
  state?: "open" | "acknowledged" | "deleted";
  /** Times of checking: from, and before. */
  since?: number;
  until?: number;
  /** A second state that must also hold: the one that an action applies to. */
  requiredState?: keyof typeof CLOSURES;
  /** The exact time of an acknowledgement, which picks the results of one action. */
  acknowledgedAt?: number;
}

/** A condition, and its values. */
type Term = [sql: string, ...values: SqlValue[]];

export interface Query {
  /** What follows FROM, up to the end of the WHERE clause. */
  sql: string;
  values: SqlValue[];
}

/** Up to this many results of a period are read by time, and then sorted. */
const FEW_RESULTS = 2000;

/** The terms whose value is given. */
function given(terms: Record<string, SqlValue | undefined>): Term[] {
  return Object.entries(terms).flatMap(([sql, value]): Term[] =>
    value === undefined ? [] : [[sql, ...Array.from(sql.matchAll(/\?/g), () => value)]],
  );
}

function oneOf(column: string, values: readonly SqlValue[]): Term {
  return [`${column} IN (SELECT value FROM json_each(?))`, JSON.stringify(values)];
}

function where(table: string, terms: Term[]): Query {
  return {
    sql: `${table} WHERE ${terms.map(([sql]) => sql).join(" AND ") || "true"}`,
    values: terms.flatMap(([, ...values]) => values),
  };
}

/** Names every column of the group indexes that comes before the id or the time. */
function groupTerms(filter: Filter): { terms: Term[]; narrows: boolean } {
  const states = [filter.state, filter.requiredState].filter((state) => state !== undefined);
  const ofGroup = given({
    "verdict = ?": filter.verdict,
    "manufacturer = ?": filter.manufacturer,
    "model = ?": filter.model,
    "software_version = ?": filter.softwareVersion,
    "instr(rules, json_quote(?))": filter.rule,
  });
  if (states.includes("open")) ofGroup.push(["verdict NOT IN ('pass', 'no_matrix')"]);
  const groups = where("result_groups", ofGroup);
  const closures = ALL_CLOSURES.filter((n) => states.every((one) => CLOSURES[one].includes(n)));
  return {
    terms: [
      [`group_id IN (SELECT id FROM ${groups.sql})`, ...groups.values],
      oneOf("origin", filter.origin ? [filter.origin] : ORIGINS),
      oneOf("closure", closures),
    ],
    narrows: ofGroup.length + states.length > 0 || filter.origin !== undefined,
  };
}

/** The results below the id `before` that match. */
export function queryFor(db: Database, filter: Filter, before: number): Query {
  const { terms, narrows } = groupTerms(filter);
  const period = given({ "checked_at >= ?": filter.since, "checked_at < ?": filter.until });
  const rest = given({ "id < ?": before, "acknowledged_at = ?": filter.acknowledgedAt });
  const all = [...(narrows ? terms : []), ...period, ...rest];
  const uids = given({
    "id IN (SELECT id FROM results WHERE sop_uid = ?)": filter.sopInstanceUid,
    [`id IN (SELECT id FROM results WHERE sop_uid = ? UNION SELECT id FROM results WHERE series_uid = ?
      UNION SELECT id FROM results WHERE study_uid = ?)`]: filter.uid,
  });
  // A UID narrows the search more than any other index could. NOT INDEXED still finds rows by id.
  if (uids.length > 0) return where("results NOT INDEXED", [...uids, ...all]);
  if (period.length > 0) {
    const { sql, values } = where("results INDEXED BY results_by_group_and_time", [
      ...terms,
      ...period,
    ]);
    const rows = db.all<{ id: number }>(`SELECT id FROM ${sql} LIMIT ${FEW_RESULTS}`, ...values);
    const ids = rows.map(({ id }) => id);
    if (ids.length < FEW_RESULTS) return where("results NOT INDEXED", [oneOf("id", ids), ...rest]);
  }
  return where(narrows ? "results INDEXED BY results_by_group" : "results NOT INDEXED", all);
}
