// The results from before the latest change of the rules. What the change turns up in them does not page.
import type { Database } from "./database";

export class OutdatedResults {
  /** Counted once, because the page and the metrics ask often and there may be millions. */
  private waiting: number | undefined;

  constructor(private readonly db: Database) {}

  /** Returns how many there are. */
  markAll(): number {
    this.clear();
    const sql = "INSERT INTO outdated_results SELECT key, 0 FROM results WHERE deleted_at IS NULL";
    return (this.waiting = this.db.run(sql).changes);
  }

  has(key: string): boolean {
    return this.db.get("SELECT 1 FROM outdated_results WHERE key = ?", key) !== undefined;
  }

  /** The keys of some that have not been queued yet. They now count as queued. */
  takeWaiting(limit: number): string[] {
    const sql = `UPDATE outdated_results SET queued = 1
      WHERE key IN (SELECT key FROM outdated_results WHERE queued = 0 LIMIT ?) RETURNING key`;
    const before = this.countWaiting();
    const keys = this.db.all<{ key: string }>(sql, limit).map(({ key }) => key);
    this.waiting = before - keys.length;
    return keys;
  }

  countWaiting(): number {
    const sql = "SELECT count(*) AS n FROM outdated_results WHERE queued = 0";
    return (this.waiting ??= this.db.get<{ n: number }>(sql)?.n ?? 0);
  }

  remove(key: string): void {
    const before = this.countWaiting();
    const sql = "DELETE FROM outdated_results WHERE key = ? RETURNING queued";
    this.waiting =
      before - this.db.all<{ queued: number }>(sql, key).filter(({ queued }) => !queued).length;
  }

  /** Keeps those whose comparison is still to come. False if none is left. */
  clearCompared(): boolean {
    this.db.run(`DELETE FROM outdated_results WHERE NOT EXISTS (
      SELECT 1 FROM results JOIN wanted_comparisons USING (study_key) WHERE results.key = outdated_results.key)`);
    return this.any();
  }

  any(): boolean {
    return this.db.get("SELECT 1 FROM outdated_results LIMIT 1") !== undefined;
  }

  private clear(): void {
    this.db.run("DELETE FROM outdated_results");
    this.waiting = 0;
  }
}
