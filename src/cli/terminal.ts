// Colour, waiting for a slow reader, and the progress line.
import { once } from "node:events";
import { TextWriter } from "../render/text";

export function stdoutWriter(): TextWriter {
  const { isTTY, columns } = process.stdout;
  const colour = isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return new TextWriter(colour, isTTY && columns > 40 ? Math.min(columns, 110) : Infinity);
}

/** Waits while a slow reader catches up, so that output never piles up in memory. */
export async function drained(): Promise<void> {
  if (process.stdout.writableNeedDrain) await once(process.stdout, "drain");
}

const FIRST_DRAW_MS = 500;
const REDRAW_MS = 100;
const BAR_WIDTH = 24;

/** One line on a terminal's standard error, shown once a run has lasted a moment. */
export class Progress {
  private dueAt = process.stderr.isTTY ? performance.now() + FIRST_DRAW_MS : Infinity;
  private shown = false;

  get due(): boolean {
    return performance.now() >= this.dueAt;
  }

  show(text: string, fraction?: number): void {
    if (!this.due) return;
    this.dueAt = performance.now() + REDRAW_MS;
    const bar =
      fraction === undefined
        ? ""
        : `[${"#".repeat(Math.floor(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, "-")}] `;
    process.stderr.write(`\r\x1b[K${(bar + text).slice(0, (process.stderr.columns || 80) - 1)}`);
    this.shown = true;
  }

  stop(): void {
    this.dueAt = Infinity;
  }

  clear(): void {
    if (this.shown) process.stderr.write("\r\x1b[K");
    this.shown = false;
  }
}
