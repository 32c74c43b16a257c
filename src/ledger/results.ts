// Stores the latest result of each instance, and its acknowledgement.
import type { InstanceRef } from "../archive/archive";
import type { Origin } from "../archive/feed";
import type { Report, Verdict } from "../report/report";
import { recordDecision } from "./acknowledgements";
import type { Author } from "./acknowledgements";
import type { Database } from "./database";

/** A result without its report. */
export interface StoredResult {
  id: number;
  ref: InstanceRef;
  verdict: Verdict;
  origin: Origin;
  signature: string;
  checkedAt: number;
  acknowledgedAt: number | null;
  deletedAt: number | null;
}

export interface OpenCount {
  verdict: Verdict;
  origin: Origin;
  parked: number;
  n: number;
}

export const OPEN = "acknowledged_at IS NULL AND deleted_at IS NULL AND verdict != 'pass'";
const STORED = `SELECT id, ref, verdict, origin, signature, checked_at AS checkedAt, acknowledged_at AS acknowledgedAt, deleted_at AS deletedAt
  FROM results JOIN reports ON result_id = id`;

/** The latest outcome of each instance that holds a matrix or could not be checked. */
export class Results {
  constructor(private readonly db: Database) {}

  private select(condition: string, ...values: (string | number)[]): StoredResult[] {
    return this.db
      .all<Omit<StoredResult, "ref"> & { ref: string }>(`${STORED} WHERE ${condition}`, ...values)
      .map((row) => ({ ...row, ref: JSON.parse(row.ref) as InstanceRef }));
  }

  byKey(key: string): StoredResult | undefined {
    // Nearly every instance has no result, and this answers that at a tenth of the cost.
    return this.db.get("SELECT 1 FROM results WHERE key = ?", key)
      ? this.select("key = ?", key)[0]
      : undefined;
  }

  byIds(ids: number[]): StoredResult[] {
    return this.select("id IN (SELECT value FROM json_each(?))", JSON.stringify(ids));
  }

  /** Results that are still in the archive, as far as is known, in a rolling order. */
  presentAfter(id: number, limit: number, verdict?: Verdict): StoredResult[] {
    const condition = "id > ? AND deleted_at IS NULL ORDER BY id LIMIT ?";
    return verdict
      ? this.select(`verdict = ? AND ${condition}`, verdict, id, limit)
      : this.select(condition, id, limit);
  }

  reportOf(key: string): Report | undefined {
    const sql = "SELECT report FROM results JOIN reports ON result_id = id WHERE key = ?";
    const row = this.db.get<{ report: string }>(sql, key);
    return row && (JSON.parse(row.report) as Report);
  }

  keysOfStudy(studyKey: string): string[] {
    return this.db
      .all<{ key: string }>("SELECT key FROM results WHERE study_key = ?", studyKey)
      .map(({ key }) => key);
  }

  /** The worst verdict that a label can show. */
  worstOfStudy(studyKey: string): Verdict | undefined {
    const sql =
      "SELECT 1 FROM results WHERE study_key = ? AND verdict = ? AND deleted_at IS NULL LIMIT 1";
    return (["fail", "warn", "pass"] as const).find((verdict) =>
      this.db.get(sql, studyKey, verdict),
    );
  }

  put(
    report: Report,
    {
      ref,
      origin,
      signature,
      acknowledgedAt,
    }: Pick<StoredResult, "ref" | "origin" | "signature" | "acknowledgedAt">,
  ): void {
    this.db.run("DELETE FROM results WHERE key = ?", ref.key);
    const parked = report.error?.code === "unavailable" || report.error?.code === "crashed";
    const rules = [...new Set(report.findings.map((finding) => finding.rule))].sort();
    const { lastInsertRowid } = this.db.run(
      `INSERT INTO results (key, study_key, study_uid, series_uid, sop_uid, verdict, origin, manufacturer,
         model, software_version, checked_at, acknowledged_at, parked, group_id) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      ...[
        ref.key,
        ref.studyKey,
        ref.studyUid,
        ref.seriesUid,
        report.sopInstanceUid,
        report.verdict,
        origin,
      ],
      ...[
        report.manufacturer,
        report.model,
        report.softwareVersion,
        Date.now(),
        acknowledgedAt,
        Number(parked),
        this.groupOf(report, rules),
      ],
    );
    const id = Number(lastInsertRowid);
    this.db.run(
      "INSERT INTO reports VALUES (?, ?, ?, ?)",
      id,
      signature,
      JSON.stringify(ref),
      JSON.stringify(report),
    );
    for (const rule of rules) this.db.run("INSERT INTO result_rules VALUES (?, ?)", id, rule);
  }

  /** Filters choose groups first, and then read only the results of those. */
  private groupOf(
    { verdict, manufacturer, model, softwareVersion }: Report,
    rules: string[],
  ): number {
    const columns = "(verdict, manufacturer, model, software_version, rules)";
    const values = [verdict, manufacturer, model, softwareVersion, JSON.stringify(rules)];
    const find = `SELECT id FROM result_groups WHERE ${columns} = (?, ?, ?, ?, ?)`;
    const add = `INSERT INTO result_groups ${columns} VALUES (?, ?, ?, ?, ?)`;
    return (
      this.db.get<{ id: number }>(find, ...values)?.id ??
      Number(this.db.run(add, ...values).lastInsertRowid)
    );
  }

  /** False if there is no such result, or it is marked already. */
  markDeleted(key: string): boolean {
    const sql = "UPDATE results SET deleted_at = ? WHERE key = ? AND deleted_at IS NULL";
    return this.db.run(sql, Date.now(), key).changes > 0;
  }

  acknowledge(ids: number[], note: string, author?: Author, at = Date.now()): number {
    return recordDecision(this.db, "acknowledge", ids, { note, author, at });
  }

  /** Opens acknowledged results again. The history keeps both steps. */
  unacknowledge(ids: number[], note: string, author?: Author, at = Date.now()): number {
    return recordDecision(this.db, "undo", ids, { note, author, at });
  }

  /** The open live warnings with a warning from one of these rules. */
  countOpenLiveWarnings(rules: readonly string[]): number {
    const listed = "IN (SELECT value FROM json_each(?))";
    // The first test is quick. Only the report tells whether the rule was lowered to info.
    const sql = `SELECT count(*) AS n FROM results INDEXED BY results_open WHERE ${OPEN} AND verdict = 'warn' AND origin = 'live'
      AND EXISTS (SELECT 1 FROM result_rules WHERE result_id = results.id AND rule ${listed})
      AND EXISTS (SELECT 1 FROM reports, json_each(report, '$.findings') AS finding WHERE result_id = results.id
        AND json_extract(finding.value, '$.severity') = 'warning' AND json_extract(finding.value, '$.rule') ${listed})`;
    return this.db.get<{ n: number }>(sql, JSON.stringify(rules), JSON.stringify(rules))?.n ?? 0;
  }

  openCounts(): OpenCount[] {
    return this.db.all(
      `SELECT verdict, origin, parked, count(*) AS n FROM results INDEXED BY results_open WHERE ${OPEN}
       GROUP BY verdict, origin, parked`,
    );
  }
}
