// The instances that are read again in turn, because their archive does not tell of overwrites.
import type { InstanceRef } from "../archive/archive";
import type { Database } from "./database";

export class Rereads {
  constructor(private readonly db: Database) {}

  /** `rules` is a hash of the rule settings that have just judged it. */
  noteReading(ref: InstanceRef, rules: string): void {
    this.db.run(
      "REPLACE INTO rereads VALUES (?, ?, ?, ?)",
      ref.key,
      JSON.stringify(ref),
      rules,
      Date.now(),
    );
  }

  /** For an instance that was judged before this table existed. */
  include(ref: InstanceRef): void {
    this.db.run(
      "INSERT OR IGNORE INTO rereads VALUES (?, ?, NULL, 0)",
      ref.key,
      JSON.stringify(ref),
    );
  }

  rulesAtLastReading(key: string): string | undefined {
    const sql = "SELECT rules FROM rereads WHERE key = ?";
    return this.db.get<{ rules: string | null }>(sql, key)?.rules ?? undefined;
  }

  /** The instance that was read longest ago, if that was before `time`. It goes to the end of the line. */
  takeOlderThan(time: number): InstanceRef | undefined {
    const sql = "SELECT key, ref FROM rereads WHERE read_at < ? ORDER BY read_at LIMIT 1";
    const row = this.db.get<{ key: string; ref: string }>(sql, time);
    if (!row) return undefined;
    this.db.run("UPDATE rereads SET read_at = ? WHERE key = ?", Date.now(), row.key);
    return JSON.parse(row.ref) as InstanceRef;
  }

  remove(key: string): void {
    this.db.run("DELETE FROM rereads WHERE key = ?", key);
  }
}
