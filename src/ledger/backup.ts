// Copies a ledger into one file, while a watch may be writing to it.
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import Sqlite from "libsql";
import { UserError, causeOf } from "../support/errors";
import { LEDGER_FILE } from "./database";

const SQLITE_SIGNATURE = "SQLite format 3\0";

function startsLikeDatabase(path: string): boolean {
  const file = openSync(path, "r");
  const start = Buffer.alloc(SQLITE_SIGNATURE.length);
  const length = readSync(file, start);
  closeSync(file);
  return length === 0 || start.toString("latin1") === SQLITE_SIGNATURE;
}

/** A backup replaces an earlier backup, and nothing else. */
function assertReplaceable(target: string, dataDir: string): void {
  if (
    realpathSync(dirname(target)) === realpathSync(dataDir) &&
    basename(target).startsWith("ledger.")
  )
    throw new UserError("that name belongs to the ledger itself. Choose another file");
  if (!existsSync(target)) return;
  if (!statSync(target).isFile())
    throw new UserError("it is not a file. Name a file, such as backup/ledger.db");
  if (existsSync(`${target}-wal`))
    throw new UserError("it is a database that is in use. Choose another file");
  if (!startsLikeDatabase(target))
    throw new UserError("the file exists and is not a backup. Choose another file");
}

/** Returns the size of the copy in bytes. An earlier backup stays until the new one is whole. */
export function backUp(dataDir: string, file: string): number {
  const source = join(dataDir, LEDGER_FILE);
  if (!existsSync(source))
    throw new UserError(`There is no ledger in ${resolve(dataDir)}. Give the service's --data-dir`);
  const target = resolve(file);
  const unfinished = `${target}.${process.pid}.unfinished`;
  try {
    assertReplaceable(target, dataDir);
    writeFileSync(unfinished, "", { mode: 0o600 });
    // It is opened without the lock and without migrations, so the ledger stays as it is.
    const ledger = new Sqlite(source, { timeout: 5000 });
    try {
      ledger.prepare("VACUUM INTO ?").run([unfinished]);
    } finally {
      ledger.close();
    }
    const copy = openSync(unfinished, "r+");
    fsyncSync(copy);
    closeSync(copy);
    renameSync(unfinished, target);
    return statSync(target).size;
  } catch (error) {
    if (existsSync(unfinished)) rmSync(unfinished);
    throw new UserError(`Cannot write the backup ${file}: ${causeOf(error)}`);
  }
}
