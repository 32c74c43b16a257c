// Opens, locks and migrates the ledger's SQLite file, and runs statements and transactions on it.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "libsql";
import { UserError, causeOf, codeOf } from "../support/errors";
import { LogFlusher } from "./log-flusher";
import { MIGRATIONS } from "./migrations/migrations";

export type SqlValue = string | number | null;

export const LEDGER_FILE = "ledger.db";
export const LOCK_FILE = "ledger.lock";
const PAGES_PER_SHRINK = 1000;

/** Puts what a user can mend into plain words, and leaves any other fault as it is. */
function explain(error: unknown, where: string): unknown {
  const code = codeOf(error);
  if (/^SQLITE_(FULL|IOERR)/.test(code)) {
    return new UserError(
      `Cannot write the ledger in ${where}: the disk is full or failing. The ledger is intact; free some space and start again`,
    );
  }
  if (/^SQLITE_(NOTADB|CORRUPT)/.test(code)) {
    return new UserError(
      `The ledger in ${where} is damaged or is not a ledger; restore a backup, or use a new --data-dir`,
    );
  }
  if (/^SQLITE_(READONLY|CANTOPEN|PERM)/.test(code) || /Unable to open/.test(causeOf(error))) {
    return new UserError(
      `Cannot write the ledger in ${where}: check the folder's permissions and free space`,
    );
  }
  return error;
}

/** SQLite's own file lock: it works on every system, and a kill releases it. */
function lock(folder: string): Sqlite.Database {
  const holder = new Sqlite(join(folder, LOCK_FILE), { timeout: 0 });
  try {
    holder.exec("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE");
    return holder;
  } catch (error) {
    holder.close();
    if (codeOf(error) !== "SQLITE_BUSY") throw error;
    throw new UserError(
      `Another matrixwatch is using the data folder ${folder}; stop it, or give this one its own --data-dir`,
    );
  }
}

export class Database {
  /** Preparing a statement is costly in memory, so each is prepared once. */
  private readonly statements = new Map<string, Sqlite.Statement<[SqlValue[]]>>();
  private inTransaction = false;
  private waitingForCommit: (() => void)[] = [];

  private constructor(
    private readonly sqlite: Sqlite.Database,
    private readonly where: string,
    private readonly holder?: Sqlite.Database,
    private readonly flusher?: LogFlusher,
  ) {}

  /** Without a folder, the database is a temporary one that leaves no file behind. */
  static open(folder?: string): Database {
    try {
      if (folder) mkdirSync(folder, { recursive: true, mode: 0o700 });
    } catch (error) {
      throw new UserError(`Cannot make the data folder ${folder}: ${causeOf(error)}`);
    }
    const where = folder ?? "the temporary folder";
    let holder: Sqlite.Database | undefined;
    try {
      holder = folder ? lock(folder) : undefined;
      const database = new Database(
        new Sqlite(folder ? join(folder, LEDGER_FILE) : ""),
        where,
        holder,
        folder ? new LogFlusher(join(folder, `${LEDGER_FILE}-wal`)) : undefined,
      );
      database.migrate();
      return database;
    } catch (error) {
      holder?.exec("ROLLBACK");
      holder?.close();
      throw explain(error, where);
    }
  }

  private migrate(): void {
    const version = this.get<{ user_version: number }>("PRAGMA user_version")?.user_version ?? 0;
    if (version > MIGRATIONS.length) {
      throw new UserError(
        `The ledger in ${this.where} is of version ${version}, from a newer matrixwatch; this one knows up to version ${MIGRATIONS.length}. Upgrade, or restore a backup`,
      );
    }
    // A power cut may lose the last commits, each whole; their work is then done again.
    this.sqlite.exec(`
      PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
      PRAGMA foreign_keys = ON; PRAGMA busy_timeout = 5000; PRAGMA cache_size = -16000;
      PRAGMA wal_autocheckpoint = 4000; PRAGMA journal_size_limit = 33554432;`);
    MIGRATIONS.slice(version).forEach((script, i) => {
      this.transaction(() =>
        this.sqlite.exec(`${script}; PRAGMA user_version = ${version + i + 1}`),
      );
    });
  }

  private use<T>(sql: string, action: (statement: Sqlite.Statement<[SqlValue[]]>) => T): T {
    try {
      let statement = this.statements.get(sql);
      if (!statement)
        this.statements.set(sql, (statement = this.sqlite.prepare<[SqlValue[]]>(sql)));
      return action(statement);
    } catch (error) {
      throw explain(error, this.where);
    }
  }

  run(sql: string, ...values: SqlValue[]): { changes: number; lastInsertRowid: number | bigint } {
    const result = this.use(sql, (statement) => statement.run(values));
    if (result.changes > 0) this.flusher?.flushSoon();
    return result;
  }

  get<Row>(sql: string, ...values: SqlValue[]): Row | undefined {
    return this.use(sql, (statement) => statement.get(values) as Row | undefined);
  }

  all<Row>(sql: string, ...values: SqlValue[]): Row[] {
    return this.use(sql, (statement) => statement.all(values) as Row[]);
  }

  transaction<T>(work: () => T): T {
    if (this.inTransaction) return work();
    const waiting: (() => void)[] = (this.waitingForCommit = []);
    const result = this.commitOrRollBack(work);
    for (const action of waiting) action();
    return result;
  }

  /** Runs `action` once the present transaction is safe. A rollback drops it. */
  afterCommit(action: () => void): void {
    if (this.inTransaction) this.waitingForCommit.push(action);
    else action();
  }

  private commitOrRollBack<T>(work: () => T): T {
    this.inTransaction = true;
    try {
      this.sqlite.exec("BEGIN IMMEDIATE");
      const result = work();
      this.sqlite.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.sqlite.inTransaction) this.sqlite.exec("ROLLBACK");
      throw explain(error, this.where);
    } finally {
      this.inTransaction = false;
    }
  }

  /** For what a person entered, which cannot be worked out again after a power cut. */
  durably<T>(work: () => T): T {
    this.sqlite.exec("PRAGMA synchronous = FULL");
    try {
      return this.transaction(work);
    } finally {
      this.sqlite.exec("PRAGMA synchronous = NORMAL");
    }
  }

  /** Gives back some of the space that a drained backlog has left. */
  shrink(): void {
    const free = this.get<{ freelist_count: number }>("PRAGMA freelist_count")?.freelist_count ?? 0;
    if (free > 2 * PAGES_PER_SHRINK)
      this.transaction(() => this.sqlite.exec(`PRAGMA incremental_vacuum(${PAGES_PER_SHRINK})`));
  }

  close(): void {
    try {
      this.sqlite.exec("PRAGMA wal_checkpoint(TRUNCATE)");
    } catch {
      // On a full disk the log stays, and is replayed at the next start.
    }
    this.sqlite.close();
    this.holder?.exec("ROLLBACK");
    this.holder?.close();
  }
}
