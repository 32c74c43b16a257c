// Stores the results that wait for a message, and the messages that wait for delivery.
import type { Report } from "../report/report";
import type { Database } from "./database";
import { OPEN } from "./results";

/** For each channel. */
export const MOST_WAITING_MESSAGES = 500;

export interface Untold {
  count: number;
  firstAt: number;
  lastAt: number;
}

export class Outbox {
  constructor(private readonly db: Database) {}

  addUntold(key: string, at: number): void {
    this.db.run("INSERT OR IGNORE INTO untold VALUES (?, ?)", key, at);
  }

  untold(): Untold | undefined {
    const row = this.db.get<Untold>(
      "SELECT count(*) AS count, min(at) AS firstAt, max(at) AS lastAt FROM untold",
    );
    return row?.count ? row : undefined;
  }

  /** The reports of the untold results that are still open, failures first, read one at a time. */
  *untoldReports(): Generator<Report> {
    // A copy stands in for an original that was deleted before anyone was told of it.
    const rows = this.db.all<{ id: number }>(
      `WITH RECURSIVE chosen (key) AS (SELECT key FROM untold UNION
         SELECT copies.key FROM chosen JOIN copies ON original_key = chosen.key
         WHERE NOT EXISTS (SELECT 1 FROM results WHERE key = chosen.key AND deleted_at IS NULL)
           AND inherited_for IS NOT NULL)
       SELECT id FROM chosen CROSS JOIN results USING (key) WHERE ${OPEN} ORDER BY verdict != 'fail', id`,
    );
    for (const { id } of rows) {
      const sql = "SELECT report FROM reports WHERE result_id = ?";
      const row = this.db.get<{ report: string }>(sql, id);
      if (row) yield JSON.parse(row.report) as Report;
    }
  }

  clearUntold(): void {
    this.db.run("DELETE FROM untold");
  }

  /** Returns how many of the channel's oldest messages were dropped to make room. */
  add(channel: string, message: object): number {
    const insert = "INSERT INTO outbox (channel, message) VALUES (?, ?)";
    this.db.run(insert, channel, JSON.stringify(message));
    return this.db.run(
      `DELETE FROM outbox WHERE id IN
         (SELECT id FROM outbox WHERE channel = ? ORDER BY id DESC LIMIT -1 OFFSET ?)`,
      channel,
      MOST_WAITING_MESSAGES,
    ).changes;
  }

  /** The rows of a channel's messages, oldest first. */
  waiting(channel: string): number[] {
    return this.db
      .all<{ id: number }>("SELECT id FROM outbox WHERE channel = ? ORDER BY id", channel)
      .map(({ id }) => id);
  }

  message(row: number): unknown {
    const found = this.db.get<{ message: string }>("SELECT message FROM outbox WHERE id = ?", row);
    return found && JSON.parse(found.message);
  }

  remove(row: number): void {
    this.db.run("DELETE FROM outbox WHERE id = ?", row);
  }
}
