// Records each acknowledgement and each undoing of one, with its author. No row is ever changed.
import type { Database } from "./database";

/** Where a name came from: a trusted proxy's header, the Basic user name, or the request's body. */
export const AUTHOR_SOURCES = ["proxy", "basic", "body"] as const;

export interface Author {
  name: string;
  source: (typeof AUTHOR_SOURCES)[number];
}

/** An author as the API shows one. */
export interface Attribution {
  by: string | null;
  bySource: Author["source"] | null;
  byVerified: boolean;
}

export interface Decision {
  note: string;
  author?: Author;
  /** One time for all results of one action, so that the action can be undone as a whole. */
  at: number;
}

/** Only a proxy checks who someone is. A token is shared, so any name can come with it. */
export function attributionOf(author: Author | undefined): Attribution {
  return {
    by: author?.name ?? null,
    bySource: author?.source ?? null,
    byVerified: author?.source === "proxy",
  };
}

/** Returns how many of the results it applied to. */
export function recordDecision(
  db: Database,
  action: "acknowledge" | "undo",
  ids: number[],
  { note, author, at }: Decision,
): number {
  const undoes = action === "undo";
  const chosen = `id IN (SELECT value FROM json_each(?))
    AND ${undoes ? "acknowledged_at IS NOT NULL" : "+verdict IN ('fail', 'warn', 'error')"}`;
  const list = JSON.stringify(ids);
  return db.durably(() => {
    db.run(
      `INSERT INTO acknowledgements (key, at, note, undoes, author, author_source)
       SELECT key, ?, ?, ?, ?, ? FROM results WHERE ${chosen}`,
      ...[at, note, Number(undoes), author?.name ?? null, author?.source ?? null, list],
    );
    const sql = `UPDATE results SET acknowledged_at = ? WHERE ${chosen}`;
    return db.run(sql, undoes ? null : at, list).changes;
  });
}

/** Gives a copy its original's acknowledgement, unless someone has decided about the copy itself. */
export function inheritAcknowledgement(
  db: Database,
  key: string,
  originalKey: string,
  acknowledgedAt: number,
): void {
  const { changes } = db.run(
    `UPDATE results SET acknowledged_at = ? WHERE key = ? AND acknowledged_at IS NULL
     AND NOT EXISTS (SELECT 1 FROM acknowledgements WHERE key = results.key AND undoes)`,
    acknowledgedAt,
    key,
  );
  if (changes === 0) return;
  db.run(
    `INSERT INTO acknowledgements (key, at, note, author, author_source, original_at)
     SELECT ?, ?, note, author, author_source, coalesce(original_at, at) FROM acknowledgements
     WHERE key = ? AND NOT undoes ORDER BY rowid DESC LIMIT 1`,
    key,
    Date.now(),
    originalKey,
  );
}
