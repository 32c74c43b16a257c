// Lets a modified or anonymised copy take over the origin and acknowledgement of the same failure.
import type { InstanceRef } from "../archive/archive";
import type { Origin } from "../archive/feed";
import type { Report } from "../report/report";
import { hasSameFailure } from "../report/same-failure";
import { inheritAcknowledgement } from "./acknowledgements";
import type { Database } from "./database";
import type { History } from "./history";
import type { Results, StoredResult } from "./results";
import type { Task, Tasks } from "./tasks";

const WAIT_FOR_ORIGINAL_MS = 250;

/** A failure that was in the archive at the first start is not new, whichever instance shows it. */
export function originOfCopy(own: Origin, original: StoredResult | undefined): Origin {
  return original?.origin === "backfill" ? "backfill" : own;
}

function isFaulty(report: Report | undefined): report is Report {
  return report?.verdict === "fail" || report?.verdict === "warn";
}

export class Copies {
  constructor(
    private readonly db: Database,
    private readonly results: Results,
    private readonly tasks: Tasks,
    private readonly history: History,
  ) {}

  /** Remembers what an instance was made from, even if it is deleted before its check. */
  link({ key, copiedFrom }: InstanceRef): void {
    if (!copiedFrom) return;
    this.db.run(
      `INSERT INTO copies (key, original_key) VALUES (?, ?)
       ON CONFLICT (key) DO UPDATE SET original_key = excluded.original_key`,
      key,
      copiedFrom,
    );
  }

  /** The result that this instance was copied from, if that has the same failure. */
  originalOf(ref: InstanceRef, report: Report | undefined): StoredResult | undefined {
    if (!isFaulty(report)) return undefined;
    for (const key of this.ancestorsOf(ref)) {
      const result = this.results.byKey(key);
      if (!result || result.verdict === "error") continue;
      // An instance that was modified in place is a copy of its earlier version only.
      if (key === ref.key && result.ref.version === ref.version) return undefined;
      const original = this.results.reportOf(key);
      return original && hasSameFailure(report, original) ? result : undefined;
    }
    return undefined;
  }

  /**
   * Puts a live copy's task back while its original waits for a verdict, and moves the original
   * forward. The wait ends, because every check ends in a verdict or is given up.
   */
  postpone(task: Task, report: Report | undefined): boolean {
    const { ref, origin, priority } = task;
    if (origin !== "live" || !isFaulty(report) || this.originalOf(ref, report)) return false;
    const ancestors = this.ancestorsOf(ref);
    // Two instances that were made from each other would wait for each other.
    if (ancestors.includes(ref.key)) return false;
    const { changes } = this.db.run(
      `UPDATE tasks SET priority = min(priority, ?)
       WHERE key IN (SELECT value FROM json_each(?)) AND kind = 'judge'`,
      priority,
      JSON.stringify(ancestors),
    );
    if (changes > 0) this.tasks.release(task, WAIT_FOR_ORIGINAL_MS);
    return changes > 0;
  }

  /** Call once a result is stored. It inherits, and so do copies that were judged before it. */
  inherit(ref: InstanceRef, report: Report, original: StoredResult | undefined): void {
    if (!isFaulty(report)) return;
    this.link(ref);
    const copy = original && this.results.byKey(ref.key);
    if (copy) this.takeOver(copy, original);
    this.passOn(ref.key);
  }

  private passOn(originalKey: string): void {
    const sql = "SELECT key FROM copies WHERE original_key = ?";
    for (const { key } of this.db.all<{ key: string }>(sql, originalKey)) {
      const copy = this.results.byKey(key);
      const original = copy && this.originalOf(copy.ref, this.results.reportOf(key));
      if (original && this.takeOver(copy, original)) this.passOn(key);
    }
  }

  /** False if nothing was left to take over. */
  private takeOver(copy: StoredResult, original: StoredResult): boolean {
    const { key, version } = copy.ref;
    const origin = originOfCopy(copy.origin, original);
    const mark = `${version} ${copy.signature}`;
    const sql = "UPDATE copies SET inherited_for = ? WHERE key = ? AND inherited_for IS NOT ?";
    const isFirstTime = this.db.run(sql, mark, key, mark).changes > 0;
    if (!isFirstTime && origin === copy.origin) return false;
    this.db.run("UPDATE results SET origin = ? WHERE key = ?", origin, key);
    this.history.addInheritance(key, original.ref.sopUid);
    if (original.acknowledgedAt !== null)
      inheritAcknowledgement(this.db, key, original.ref.key, original.acknowledgedAt);
    return true;
  }

  /** The keys of its original, of that one's original, and so on. */
  private ancestorsOf({ copiedFrom }: InstanceRef): string[] {
    const keys = new Set<string>();
    const sql = "SELECT original_key AS key FROM copies WHERE key = ?";
    for (let key = copiedFrom; key && !keys.has(key);) {
      keys.add(key);
      key = this.db.get<{ key: string }>(sql, key)?.key;
    }
    return [...keys];
  }
}
