// The progress line of `check`: files done, their total and the time left.
import { inputsOf } from "../inputs/files";
import { count, grouped } from "../support/text";
import type { Output } from "./output";

function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 90 * 60 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function countFiles(paths: string[]): number {
  let total = 0;
  for (const path of paths) {
    const inputs = inputsOf(path);
    while (!inputs.next().done) total++;
  }
  return total;
}

export class FileProgress {
  filesDone = 0;
  private total: number | undefined;
  private startedAt = performance.now();

  constructor(
    private readonly paths: string[],
    private readonly output: Pick<Output, "progress" | "counts">,
  ) {}

  /** `share` is how much of the file in hand has been read. */
  show(share: number): void {
    const { progress, counts } = this.output;
    if (!progress.due) return;
    if (this.total === undefined) {
      // Counted only now, so that a short run, or one without a terminal, walks its folders once.
      const before = performance.now();
      this.total = countFiles(this.paths);
      this.startedAt += performance.now() - before;
    }
    const judged = `${count(counts.total, "instance")}, ${counts.failed} failed`;
    const fraction = Math.min(1, (this.filesDone + share) / (this.total || 1));
    if (fraction === 0) return progress.show(judged);
    const left = duration(
      (((performance.now() - this.startedAt) / 1000) * (1 - fraction)) / fraction,
    );
    const files = `${grouped(this.filesDone)} of ${count(this.total, "file")}`;
    progress.show(`${files}, ${left} left, ${judged}`, fraction);
  }
}
