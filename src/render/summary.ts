// The totals and tables that close a run.
import type { Comparison } from "../report/comparison";
import { PASS_CAVEAT } from "../report/report";
import type { Report, Verdict } from "../report/report";
import { describeRelaxed, relaxedRules } from "../rules/relaxed-rules";
import { count, printable } from "../support/text";
import { softwareOf } from "./describe";

function table(title: string, columns: string[], rows: [string, number[]][]): string {
  if (rows.length === 0) return "";
  const line = (cells: (string | number)[], name: string): string =>
    `${cells.map((cell) => `${cell}`.padStart(10)).join("")}  ${printable(name)}\n`;
  const sorted = rows.sort(([a, x], [b, y]) => (y[0] ?? 0) - (x[0] ?? 0) || a.localeCompare(b));
  return `\n${line(columns, title)}${sorted.map(([name, cells]) => line(cells, name)).join("")}`;
}

const COLUMNS = ["fail", "warn", "pass", "error"] as const;

/** The running totals of `check` and `scan`. */
export class Summary {
  readonly verdicts: Record<Verdict, number> = {
    pass: 0,
    warn: 0,
    fail: 0,
    no_matrix: 0,
    error: 0,
  };
  notDicom = 0;
  /** Of the registrations that went through a comparison, and of the links in an image check. */
  private readonly comparisons = { done: 0, all: 0 };
  private readonly imageChecks = { done: 0, all: 0 };
  private readonly relaxed = new Set<string>();
  private readonly rules = new Map<string, number>();
  private readonly software = new Map<string, number[]>();

  get total(): number {
    return Object.values(this.verdicts).reduce((sum, n) => sum + n);
  }

  /** Without a report, the instance holds no matrix. */
  add(report: Report | undefined): void {
    this.verdicts[report?.verdict ?? "no_matrix"]++;
    if (!report || report.verdict === "no_matrix") return;
    if (report.comparison) this.addComparison(report.comparison);
    for (const change of relaxedRules(report.ruleSet)) this.relaxed.add(change);
    for (const rule of new Set(report.findings.map((finding) => finding.rule))) {
      this.rules.set(rule, (this.rules.get(rule) ?? 0) + 1);
    }
    const counts = this.software.get(softwareOf(report));
    this.software.set(
      softwareOf(report),
      COLUMNS.map((verdict, i) => (counts?.[i] ?? 0) + Number(verdict === report.verdict)),
    );
  }

  exitStatus(failOn: "fail" | "warn"): number {
    const { fail, warn, error } = this.verdicts;
    if (fail > 0 || (failOn === "warn" && warn > 0)) return 1;
    return error > 0 ? 2 : 0;
  }

  tables(): string {
    const byRule = table(
      "By rule",
      ["instances"],
      [...this.rules].map(([rule, n]) => [rule, [n]]),
    );
    return byRule + table("By manufacturer, model and version", [...COLUMNS], [...this.software]);
  }

  totals(): string {
    const { pass, warn, fail, no_matrix, error } = this.verdicts;
    const passedOver =
      this.notDicom > 0
        ? ` Passed over ${count(this.notDicom, "file that is", "files that are")} not DICOM.`
        : "";
    const totals = `${fail} fail, ${warn} warn, ${pass} pass, ${no_matrix} without a matrix, ${error} could not be checked`;
    return `${count(this.total, "instance")}: ${totals}.${passedOver}`;
  }

  closing(): string {
    const relaxed = this.relaxed.size > 0 ? `${describeRelaxed([...this.relaxed])}\n` : "";
    const caveat = this.verdicts.pass > 0 ? `${PASS_CAVEAT}\n` : "";
    return `${this.totals()}\n${relaxed}${caveat}${this.comparedNote()}`;
  }

  private addComparison({ series, registrations, images = [] }: Comparison): void {
    this.comparisons.all++;
    if (series.length + registrations.length > 0) this.comparisons.done++;
    this.imageChecks.all += images.length;
    this.imageChecks.done += images.filter(({ notCompared }) => !notCompared).length;
  }

  private comparedNote(): string {
    const { comparisons, imageChecks } = this;
    if (comparisons.all === 0) return "";
    const headers = `Images or other registrations were at hand for ${comparisons.done} of ${count(comparisons.all, "registration")}.`;
    const pixels =
      imageChecks.all > 0
        ? `The pixels were compared for ${imageChecks.done} of ${count(imageChecks.all, "pair")} of series.`
        : "No pixels were compared.";
    return `${headers} ${pixels}\n`;
  }
}
