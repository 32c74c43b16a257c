// Looks at a data folder without writing to it or locking it, so a watch may be running there.
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import Sqlite from "libsql";
import { UserError, causeOf } from "../support/errors";
import { LEDGER_FILE, LOCK_FILE } from "./database";
import { MIGRATIONS } from "./migrations/migrations";

export interface LedgerView {
  state(name: string): unknown;
  /** Whether version 0.1 has used this ledger. */
  isFromFirstRelease: boolean;
}

/** SQLite's log has content only while the ledger is open, or after a kill. */
export function seemsInUse(folder: string): boolean {
  const log = join(folder, `${LEDGER_FILE}-wal`);
  return existsSync(log) && statSync(log).size > 0;
}

function assertWritable(folder: string): void {
  let nearest = resolve(folder);
  while (!existsSync(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest);
  const files = [LOCK_FILE, LEDGER_FILE, `${LEDGER_FILE}-wal`, `${LEDGER_FILE}-shm`];
  try {
    if (!statSync(nearest).isDirectory()) throw new Error(`${nearest} is not a folder`);
    accessSync(nearest, constants.W_OK | constants.X_OK);
    for (const path of files.map((file) => join(folder, file)).filter(existsSync))
      accessSync(path, constants.R_OK | constants.W_OK);
  } catch (error) {
    throw new UserError(
      `Cannot write the ledger in ${folder}: ${causeOf(error)}. Mend that, or use another --data-dir`,
    );
  }
}

function readView(folder: string): LedgerView {
  // Without these, even a reader would write the index of the log.
  const hasIndex = existsSync(join(folder, `${LEDGER_FILE}-shm`));
  const mode = seemsInUse(folder) ? `mode=ro&readonly_shm=${Number(hasIndex)}` : "immutable=1";
  const sqlite = new Sqlite(`${pathToFileURL(join(folder, LEDGER_FILE)).href}?${mode}`);
  try {
    const rows = <Row>(sql: string): Row[] => sqlite.prepare(sql).raw().all() as Row[];
    const version = rows<[number]>("PRAGMA user_version")[0]?.[0] ?? 0;
    if (version > MIGRATIONS.length) {
      throw new UserError(
        `The ledger in ${folder} is of version ${version}, from a newer matrixwatch. Upgrade, or restore a backup`,
      );
    }
    const values = new Map(version ? rows<[string, string]>("SELECT name, value FROM state") : []);
    return {
      isFromFirstRelease: values.has(version === 1 ? "archive" : "first-release"),
      state(name): unknown {
        const value = values.get(name);
        return value && JSON.parse(value);
      },
    };
  } finally {
    sqlite.close();
  }
}

/** Throws a UserError if `watch` could not open a ledger in this folder. */
export function inspectLedger(folder: string): LedgerView {
  assertWritable(folder);
  if (!existsSync(join(folder, LEDGER_FILE)))
    return { state: () => undefined, isFromFirstRelease: false };
  try {
    return readView(folder);
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(
      `Cannot read the ledger in ${folder}: ${causeOf(error)}. Restore a backup, or use a new --data-dir`,
    );
  }
}
