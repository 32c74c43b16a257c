// The studies that have changed, and whose registrations are to be compared once they are quiet.
import type { Origin } from "../archive/feed";
import type { StudyRef } from "../archive/study-index";
import { backOffMs } from "../support/time";
import type { Database } from "./database";

export const COMPARE_TASK = "compare";
const BY_KEYS = "study_key IN (SELECT value FROM json_each(?))";
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 10 * 60_000;

export class WantedComparisons {
  /** The studies that are wanted only for a retry, with their failures in a row. A restart forgets that. */
  private readonly failures = new Map<string, number>();
  /** Likewise, those that are wanted only for a second look. */
  private readonly secondLooks = new Set<string>();

  constructor(private readonly db: Database) {}

  /** Asking again puts it off, so a series that is arriving causes one comparison. */
  add({ studyKey, studyUid }: StudyRef, origin: Origin, dueAt: number): void {
    this.secondLooks.delete(studyKey);
    // A change does not wait for a retry.
    if (this.failures.delete(studyKey))
      this.db.run("UPDATE wanted_comparisons SET due_at = 0 WHERE study_key = ?", studyKey);
    this.db.run(
      `INSERT INTO wanted_comparisons VALUES (?, ?, ?, ?) ON CONFLICT (study_key) DO UPDATE SET
         due_at = max(due_at, excluded.due_at), origin = iif(origin = 'live', origin, excluded.origin)`,
      studyKey,
      studyUid,
      origin,
      dueAt,
    );
  }

  /** Nothing has changed, so the study must not seem busy: two of them would wait for each other. */
  lookAgain(study: StudyRef, origin: Origin, dueAt: number): void {
    const hasChanged = this.has(study.studyKey) && !this.secondLooks.has(study.studyKey);
    this.add(study, origin, dueAt);
    if (!hasChanged) this.secondLooks.add(study.studyKey);
  }

  /** The study's comparison has been given up. Gives how often in a row that has happened. */
  retryLater(study: StudyRef, origin: Origin): number {
    const { studyKey } = study;
    const times = (this.failures.get(studyKey) ?? 0) + 1;
    this.add(study, origin, Date.now() + backOffMs(times, FIRST_RETRY_MS, LONGEST_RETRY_MS));
    this.failures.set(studyKey, times);
    return times;
  }

  has(studyKey: string): boolean {
    return (
      this.db.get("SELECT 1 FROM wanted_comparisons WHERE study_key = ?", studyKey) !== undefined
    );
  }

  /** Those that are due, and have no task yet. */
  due(origin: Origin, now: number, limit: number): StudyRef[] {
    return this.db.all(
      `SELECT study_key AS studyKey, study_uid AS studyUid FROM wanted_comparisons
       WHERE origin = ? AND due_at <= ? AND NOT EXISTS (SELECT 1 FROM tasks WHERE key = study_key AND kind = ?)
       ORDER BY due_at LIMIT ?`,
      origin,
      now,
      COMPARE_TASK,
      limit,
    );
  }

  /** When the next one falls due after `now`. Infinity if none does. */
  nextDueAt(now: number): number {
    const sql = `SELECT min(due_at) AS at FROM wanted_comparisons
      WHERE origin IN ('live', 'backfill') AND due_at > ?`;
    return this.db.get<{ at: number | null }>(sql, now)?.at ?? Infinity;
  }

  /** Whether new instances have come to any of these studies too recently to call it quiet at `time`. */
  anyBusy(keys: string[], time: number): boolean {
    const sql = `SELECT 1 FROM wanted_comparisons WHERE ${BY_KEYS} AND origin = 'live' AND due_at > ?`;
    const changed = keys.filter((key) => !this.failures.has(key) && !this.secondLooks.has(key));
    return this.db.get(sql, JSON.stringify(changed), time) !== undefined;
  }

  /** Whether a second look at any of these studies was still to come at `time`. */
  awaitsSecondLook(keys: string[], time: number): boolean {
    const sql = `SELECT 1 FROM wanted_comparisons WHERE ${BY_KEYS} AND due_at > ?`;
    const booked = keys.filter((key) => this.secondLooks.has(key));
    return this.db.get(sql, JSON.stringify(booked), time) !== undefined;
  }

  /** A comparison of these studies has started at `time`. Those that were not due then share the next one. */
  fulfil(keys: string[], time: number): void {
    const list = JSON.stringify(keys);
    const retried = keys.filter((key) => this.failures.delete(key));
    this.db.run(`DELETE FROM wanted_comparisons WHERE ${BY_KEYS}`, JSON.stringify(retried));
    this.db.run(`DELETE FROM wanted_comparisons WHERE ${BY_KEYS} AND due_at <= ?`, list, time);
    for (const key of keys)
      if (this.secondLooks.has(key) && !this.has(key)) this.secondLooks.delete(key);
    this.db.run(
      `UPDATE wanted_comparisons SET due_at = (SELECT max(due_at) FROM wanted_comparisons WHERE ${BY_KEYS}) WHERE ${BY_KEYS}`,
      list,
      list,
    );
  }

  count(): number {
    return this.db.get<{ n: number }>("SELECT count(*) AS n FROM wanted_comparisons")?.n ?? 0;
  }

  /** Without retries, which may go on for ever, so that nothing should wait for them. */
  countUntried(origin: Origin): number {
    const sql = `SELECT count(*) AS n FROM wanted_comparisons WHERE origin = ? AND NOT ${BY_KEYS}`;
    return (
      this.db.get<{ n: number }>(sql, origin, JSON.stringify([...this.failures.keys()]))?.n ?? 0
    );
  }

  clear(): void {
    this.db.run("DELETE FROM wanted_comparisons");
  }
}
