// The results from before the latest change of the rules. What the change turns up in them does not page.
import type { Database } from "./database";

export class OutdatedResults {
  constructor(private readonly db: Database) {}

  /** Returns how many there are. */
  markAll(): number {
    this.clear();
    return this.db.run(
      "INSERT INTO outdated_results SELECT key, 0 FROM results WHERE deleted_at IS NULL",
    ).changes;
  }

  has(key: string): boolean {
    return this.db.get("SELECT 1 FROM outdated_results WHERE key = ?", key) !== undefined;
  }

  /** The keys of some that have not been queued yet. They now count as queued. */
  takeWaiting(limit: number): string[] {
    const sql = `UPDATE outdated_results SET queued = 1
      WHERE key IN (SELECT key FROM outdated_results WHERE queued = 0 LIMIT ?) RETURNING key`;
    return this.db.all<{ key: string }>(sql, limit).map(({ key }) => key);
  }

  countWaiting(): number {
    return (
      this.db.get<{ n: number }>("SELECT count(*) AS n FROM outdated_results WHERE queued = 0")
        ?.n ?? 0
    );
  }

  remove(key: string): void {
    this.db.run("DELETE FROM outdated_results WHERE key = ?", key);
  }

  clear(): void {
    this.db.run("DELETE FROM outdated_results");
  }
}
