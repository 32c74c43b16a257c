// Writes SQLite's write-ahead log to the disk in the background, soon after a change.
import { open } from "node:fs/promises";

const DELAY_MS = 250;

/**
 * A checkpoint must first sync the log, and the whole service stands still meanwhile. With this it
 * finds little left to sync. Nothing depends on it: SQLite still syncs, and reports a failing disk.
 */
export class LogFlusher {
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly logFile: string) {}

  flushSoon(): void {
    this.timer ??= setTimeout(() => {
      void this.flush()
        .catch(() => {})
        .finally(() => (this.timer = undefined));
    }, DELAY_MS).unref();
  }

  /** Closing a file drops the process's locks on it, but SQLite holds none on its log. */
  private async flush(): Promise<void> {
    const file = await open(this.logFile, "r+");
    await file.datasync().finally(() => file.close());
  }
}
