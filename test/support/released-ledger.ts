// A copy of the ledger that version 0.1 wrote.
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { scratch } from "./processes";

/** A data folder that holds the copy. */
export function releasedDataDir(fixture = "ledger-v1.db") {
  const folder = scratch();
  copyFileSync(join(__dirname, "../fixtures", fixture), join(folder, "ledger.db"));
  return folder;
}
