// The `backup` command.
import { backUp } from "../ledger/backup";
import { count, printable } from "../support/text";

export function backup(file: string, dataDir: string): number {
  const bytes = backUp(dataDir, file);
  process.stderr.write(
    printable(`Copied the ledger in ${dataDir} to ${file} (${count(bytes, "byte")}).`) + "\n",
  );
  return 0;
}
