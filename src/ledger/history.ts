// What has happened to each result: its verdicts, its deletions and its acknowledgements.
import { faultyRules } from "../report/report";
import type { Report, Verdict } from "../report/report";
import { attributionOf } from "./acknowledgements";
import type { Attribution, Author } from "./acknowledgements";
import type { Database } from "./database";

export const HISTORY_EVENTS = [
  "judged",
  "deleted",
  "returned",
  "acknowledged",
  "unacknowledged",
  "inherited",
] as const;

export interface HistoryEntry extends Partial<Attribution> {
  at: string;
  /** `judged` is the first verdict or a changed one. `returned` is the verdict after a deletion. */
  event: (typeof HISTORY_EVENTS)[number];
  verdict?: Verdict;
  /** The rules behind the verdict's errors and warnings. */
  rules?: string[];
  note?: string;
  /** For `inherited`: the SOP Instance UID of the instance that this one is a copy of. */
  copiedFrom?: string;
  /** For an acknowledgement that was inherited: when it was first made. */
  originalAt?: string;
}

interface Row {
  at: number;
  event: HistoryEntry["event"];
  verdict: Verdict | null;
  rules: string | null;
  note: string | null;
  copied_from: string | null;
  author: string | null;
  author_source: Author["source"] | null;
  original_at: number | null;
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

  addInheritance(key: string, copiedFrom: string): void {
    const sql = "INSERT INTO history (key, at, event, copied_from) VALUES (?, ?, 'inherited', ?)";
    this.db.run(sql, key, Date.now(), copiedFrom);
  }

  /** Oldest first. */
  of(key: string): HistoryEntry[] {
    const rows = this.db.all<Row>(
      `SELECT at, event, verdict, rules, copied_from, NULL AS note, NULL AS author, NULL AS author_source,
         NULL AS original_at, 0 AS source, rowid AS n FROM history WHERE key = ?
       UNION ALL SELECT at, iif(undoes, 'unacknowledged', 'acknowledged'), NULL, NULL, NULL, note, author,
         author_source, original_at, 1, rowid FROM acknowledgements WHERE key = ?
       ORDER BY at, source, n`,
      key,
      key,
    );
    return rows.map(
      ({ at, event, verdict, rules, note, author: name, author_source: source, ...row }) => ({
        at: new Date(at).toISOString(),
        event,
        ...(verdict && { verdict }),
        ...(rules && { rules: JSON.parse(rules) as string[] }),
        ...(note !== null && {
          note,
          ...attributionOf(name && source ? { name, source } : undefined),
        }),
        ...(row.copied_from !== null && { copiedFrom: row.copied_from }),
        ...(row.original_at !== null && { originalAt: new Date(row.original_at).toISOString() }),
      }),
    );
  }

  verdictHasChanged(key: string): boolean {
    const sql = "SELECT 1 FROM history WHERE key = ? AND verdict IS NOT NULL LIMIT 1 OFFSET 1";
    return this.db.get(sql, key) !== undefined;
  }
}
