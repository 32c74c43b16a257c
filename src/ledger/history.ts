// What has happened to each result: its verdicts, its deletions and its acknowledgements.
import { faultyRules } from "../report/report";
import type { Report, Verdict } from "../report/report";
import type { Database } from "./database";

export const HISTORY_EVENTS = ["judged", "deleted", "returned", "acknowledged"] as const;

export interface HistoryEntry {
  at: string;
  /** `judged` is the first verdict or a changed one. `returned` is the verdict after a deletion. */
  event: (typeof HISTORY_EVENTS)[number];
  verdict?: Verdict;
  /** The rules behind the verdict's errors and warnings. */
  rules?: string[];
  note?: string;
}

interface Row {
  at: number;
  event: HistoryEntry["event"];
  verdict: Verdict | null;
  rules: string | null;
  note: string | null;
}

export class History {
  constructor(private readonly db: Database) {}

  add(key: string, event: HistoryEntry["event"], report?: Report): void {
    this.db.run(
      "INSERT INTO history (key, at, event, verdict, rules) VALUES (?, ?, ?, ?, ?)",
      key,
      Date.now(),
      event,
      report?.verdict ?? null,
      report ? JSON.stringify(faultyRules(report)) : null,
    );
  }

  /** Oldest first. */
  of(key: string): HistoryEntry[] {
    const rows = this.db.all<Row>(
      `SELECT at, event, verdict, rules, NULL AS note, 0 AS source, rowid AS n FROM history WHERE key = ?
       UNION ALL SELECT at, 'acknowledged', NULL, NULL, note, 1, rowid FROM acknowledgements WHERE key = ?
       ORDER BY at, source, n`,
      key,
      key,
    );
    return rows.map(({ at, event, verdict, rules, note }) => ({
      at: new Date(at).toISOString(),
      event,
      ...(verdict && { verdict }),
      ...(rules && { rules: JSON.parse(rules) as string[] }),
      ...(note !== null && { note }),
    }));
  }

  verdictHasChanged(key: string): boolean {
    const sql = "SELECT 1 FROM history WHERE key = ? AND verdict IS NOT NULL LIMIT 1 OFFSET 1";
    return this.db.get(sql, key) !== undefined;
  }
}
