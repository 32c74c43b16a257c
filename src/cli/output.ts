// Prints the reports and the summary of `check` and `scan`.
import { csvHeader, csvRows } from "../render/csv";
import { Summary } from "../render/summary";
import type { Report } from "../report/report";
import type { Settings } from "../settings/schema";
import { jsonLine } from "../support/text";
import { Backlog } from "./backlog";
import { Progress, drained, stdoutWriter } from "./terminal";

interface Format {
  opening: string;
  /** Goes between two reports. */
  separator?: string;
  report(report: Report): string;
  closing: string;
}

function formatFor(name: Settings["format"]): Format {
  const writer = stdoutWriter();
  const formats: Record<Settings["format"], Format> = {
    text: { opening: "", report: (report) => writer.report(report), closing: "" },
    ndjson: { opening: "", report: (report) => `${jsonLine(report)}\n`, closing: "" },
    json: {
      opening: "[",
      separator: ",",
      report: (report) => `\n${jsonLine(report)}`,
      closing: "\n]\n",
    },
    csv: { opening: csvHeader(), report: (report) => csvRows(report), closing: "" },
  };
  return formats[name];
}

const FLUSH_CHARACTERS = 32 * 1024;
const EMPTY_NOTICE = "\nWARNING: no DICOM was found, so nothing was checked.\n";
const INTERRUPTED_NOTICE = "\nINTERRUPTED: the summary covers only what was checked so far.\n";
const UNCOMPARED_NOTICE =
  "Some registrations were judged alone, and not compared with their images or with each other.\n";

/** The results of `check` and `scan`: reports on standard output, and all else on standard error. */
export class Output {
  readonly summary = new Summary();
  readonly progress = new Progress();
  private readonly format: Format;
  private pending: string;
  private first = true;
  private finished = false;
  private readonly backlog = new Backlog();
  private readonly releasing = this.backlog.take();
  /** The reports that are held. They enter the summary when they are printed. */
  private readonly held = { total: 0, failed: 0 };
  private completing: Report | undefined;

  constructor(private readonly settings: Settings) {
    this.format = formatFor(settings.format);
    this.pending = this.format.opening;
  }

  get counts(): { total: number; failed: number } {
    const { total, verdicts } = this.summary;
    return { total: total + this.held.total, failed: verdicts.fail + this.held.failed };
  }

  /** Counts a report, and prints it unless it is `quiet`. */
  add(report: Report | undefined, quiet = false): void {
    if (this.finished) return;
    this.count(report);
    if (!report || quiet) return;
    const text = this.separator() + this.format.report(report);
    if (this.held.total > 0) this.backlog.add(text);
    else this.print(text, report.verdict !== "no_matrix");
  }

  /** Keeps a place for a report that is not complete yet. All later output waits behind it. */
  hold(report: Report): void {
    if (this.finished) return;
    if (this.held.total === 0 && this.pending !== "") this.flush();
    this.backlog.add(this.separator());
    this.backlog.add(report);
    this.countHeld(report, 1);
    if (report.verdict === "fail") process.exitCode = 1;
  }

  /** Prints all that waits. `complete` gets the held reports in their order. */
  async release(complete: (report: Report) => Promise<Report>): Promise<void> {
    for (const entry of this.releasing) {
      this.progress.clear();
      if (Buffer.isBuffer(entry)) process.stdout.write(entry);
      else {
        this.completing = entry;
        const report = await complete(entry);
        if (this.finished) return;
        this.printHeld(entry, report);
      }
      await drained();
    }
  }

  finish(tables: boolean, { warnIfEmpty = false, interrupted = false } = {}): number {
    this.finished = true;
    this.progress.clear();
    const hasUncompared = this.held.total > 0;
    if (this.completing) this.printHeld(this.completing);
    for (const entry of this.releasing) {
      if (Buffer.isBuffer(entry)) process.stdout.write(entry);
      else this.printHeld(entry);
    }
    this.progress.stop();
    const text = this.settings.format === "text";
    const summary =
      `${tables ? `${this.summary.tables()}\n` : ""}${this.summary.closing()}`.replace(
        /^\n+/,
        this.first ? "" : "\n",
      );
    this.pending += text ? summary : this.format.closing;
    this.flush();
    if (!text) process.stderr.write(summary);
    const { failOn, failOnEmpty } = this.settings;
    const empty = this.summary.total === 0;
    if (interrupted)
      process.stderr.write(INTERRUPTED_NOTICE + (hasUncompared ? UNCOMPARED_NOTICE : ""));
    else if (empty && (warnIfEmpty || failOnEmpty)) process.stderr.write(EMPTY_NOTICE);
    return empty && failOnEmpty ? 2 : this.summary.exitStatus(failOn);
  }

  private count(report: Report | undefined): void {
    this.summary.add(report);
    // If the reader of a pipe leaves early, the status still tells what was found until then.
    if (report && report.verdict !== "no_matrix")
      process.exitCode = this.held.failed > 0 ? 1 : this.summary.exitStatus(this.settings.failOn);
  }

  private countHeld({ verdict }: Report, change: number): void {
    this.held.total += change;
    if (verdict === "fail") this.held.failed += change;
  }

  private separator(): string {
    const separator = this.first ? "" : (this.format.separator ?? "");
    this.first = false;
    return separator;
  }

  private printHeld(held: Report, completed = held): void {
    this.completing = undefined;
    this.countHeld(held, -1);
    this.count(completed);
    this.print(this.format.report(completed), true);
  }

  private print(text: string, atOnce: boolean): void {
    this.pending += text;
    if (atOnce || this.pending.length > FLUSH_CHARACTERS) this.flush();
  }

  private flush(): void {
    this.progress.clear();
    process.stdout.write(this.pending);
    this.pending = "";
  }
}
