// Prints the reports and the summary of `check` and `scan`.
import { csvHeader, csvRows } from "../render/csv";
import { Summary } from "../render/summary";
import type { Report } from "../report/report";
import type { Settings } from "../settings/schema";
import { jsonLine } from "../support/text";
import { Progress, stdoutWriter } from "./terminal";

interface Format {
  opening: string;
  report(report: Report, first: boolean): string;
  closing: string;
}

function formatFor(name: Settings["format"]): Format {
  const writer = stdoutWriter();
  const formats: Record<Settings["format"], Format> = {
    text: { opening: "", report: (report) => writer.report(report), closing: "" },
    ndjson: { opening: "", report: (report) => `${jsonLine(report)}\n`, closing: "" },
    json: {
      opening: "[",
      report: (report, first) => `${first ? "" : ","}\n${jsonLine(report)}`,
      closing: "\n]\n",
    },
    csv: { opening: csvHeader(), report: (report) => csvRows(report), closing: "" },
  };
  return formats[name];
}

const FLUSH_CHARACTERS = 32 * 1024;
const EMPTY_NOTICE = "\nWARNING: no DICOM was found, so nothing was checked.\n";
const INTERRUPTED_NOTICE = "\nINTERRUPTED: the summary covers only what was checked so far.\n";

/** The results of `check` and `scan`: reports on standard output, and all else on standard error. */
export class Output {
  readonly summary = new Summary();
  readonly progress = new Progress();
  private readonly format: Format;
  private pending: string;
  private first = true;
  private finished = false;

  constructor(private readonly settings: Settings) {
    this.format = formatFor(settings.format);
    this.pending = this.format.opening;
  }

  /** Counts a report, and prints it unless it is `quiet`. */
  add(report: Report | undefined, quiet = false): void {
    if (this.finished) return;
    this.summary.add(report);
    const notable = report !== undefined && report.verdict !== "no_matrix";
    // If the reader of a pipe leaves early, the status still tells what was found until then.
    if (notable) process.exitCode = this.summary.exitStatus(this.settings.failOn);
    if (!report || quiet) return;
    this.pending += this.format.report(report, this.first);
    this.first = false;
    if (this.pending.length > FLUSH_CHARACTERS || notable) this.flush();
  }

  finish(tables: boolean, { warnIfEmpty = false, interrupted = false } = {}): number {
    this.finished = true;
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
    if (interrupted) process.stderr.write(INTERRUPTED_NOTICE);
    else if (empty && (warnIfEmpty || failOnEmpty)) process.stderr.write(EMPTY_NOTICE);
    return empty && failOnEmpty ? 2 : this.summary.exitStatus(failOn);
  }

  private flush(): void {
    this.progress.clear();
    process.stdout.write(this.pending);
    this.pending = "";
  }
}
