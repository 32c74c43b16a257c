// Reports as text for a terminal.
import { styleText } from "node:util";
import { adviceFor } from "../rules/catalogue/catalogue";
import type { Finding, Report, Severity, Verdict } from "../report/report";
import { relaxedRulesNote } from "../rules/relaxed-rules";
import { count, printable } from "../support/text";
import { softwareOf } from "./describe";

type Style = "red" | "yellow" | "green" | "magenta" | "cyan" | "dim" | "bold";

const STYLES: Record<Verdict | Severity, Style> = {
  fail: "red",
  error: "red",
  warn: "yellow",
  warning: "yellow",
  pass: "green",
  no_matrix: "dim",
  info: "cyan",
};

/** Writes for people. Every piece of outside text passes through `printable` here. */
export class TextWriter {
  constructor(
    private readonly colour: boolean,
    /** Lines are wrapped only on a terminal, so that a pipe can search them. */
    private readonly width = Infinity,
  ) {}

  styled(style: Style, text: string): string {
    return this.colour
      ? styleText(style, printable(text), { validateStream: false })
      : printable(text);
  }

  paragraph(text: string, indent: number): string {
    const lines = [""];
    for (const word of printable(text).split(" ")) {
      const line = lines.pop() ?? "";
      if (line && indent + line.length + 1 + word.length > this.width) lines.push(line, word);
      else lines.push(line ? `${line} ${word}` : word);
    }
    return lines.map((line) => `${" ".repeat(indent)}${line}\n`).join("");
  }

  heading(report: Report): string {
    const style = report.verdict === "error" ? "magenta" : STYLES[report.verdict];
    const label = report.verdict.toUpperCase().replace("_", " ").padEnd(5);
    return `${this.styled(style, label)} ${this.styled("bold", report.source)}`;
  }

  finding(finding: Finding, indent: number, showPath = true): string {
    const { severity, rule, clause, path, message, likelyCause } = finding;
    const inner = indent + 2;
    return [
      `${" ".repeat(indent)}${this.styled(STYLES[severity], `${severity} ${rule}`)} ${this.styled("dim", `(${clause})`)}\n`,
      showPath ? this.paragraph(`At ${path}`, inner) : "",
      this.paragraph(message, inner),
      likelyCause ? this.paragraph(`Likely cause: ${likelyCause}`, inner) : "",
      this.paragraph(`What to do: ${adviceFor(rule)}`, inner),
    ].join("");
  }

  identity(report: Report): string {
    if (!report.sopInstanceUid) return "";
    return this.paragraph(
      `${report.modality || "Instance"} ${report.sopInstanceUid}, from ${softwareOf(report)}`,
      2,
    );
  }

  /** Empty unless the settings had weakened a rule. */
  relaxed({ ruleSet }: Report): string {
    const note = relaxedRulesNote(ruleSet);
    return note && this.paragraph(note, 2);
  }

  /** Whoever asks for the image check must see where it did not happen. */
  pixelsLeftOut({ comparison }: Report): string {
    const reasons = (comparison?.images ?? []).flatMap(({ path, notCompared }) =>
      notCompared
        ? this.paragraph(`The pixels of ${path} were not compared. ${notCompared}`, 2)
        : [],
    );
    return reasons.join("");
  }

  private uncheckedGrids({ grids = [] }: Report): string {
    const notes = new Set(grids.flatMap(({ notChecked }) => notChecked ?? []));
    return [...notes].map((note) => this.paragraph(`Deformation grid: ${note}`, 2)).join("");
  }

  truncationNote({ truncated, findings, matrices }: Report): string {
    if (!truncated) return "";
    return this.paragraph(
      `The report lists ${matrices.length} of ${truncated.matrices} matrices and ${findings.length} of ${truncated.findings} findings.`,
      2,
    );
  }

  report(report: Report): string {
    const matrices = count(
      report.truncated?.matrices ?? report.matrices.length,
      "matrix",
      "matrices",
    );
    if (report.verdict === "no_matrix" && report.findings.length === 0)
      return `${this.heading(report)}\n${this.relaxed(report)}`;
    if (!report.error && report.findings.length === 0)
      return `${this.heading(report)} (${matrices})\n${this.uncheckedGrids(report)}${this.pixelsLeftOut(report)}${this.relaxed(report)}`;
    return [
      `${this.heading(report)}\n`,
      this.identity(report),
      report.error ? this.paragraph(`Could not be checked. ${report.error.message}`, 2) : "",
      ...report.findings.map((finding) => this.finding(finding, 2)),
      this.uncheckedGrids(report),
      this.pixelsLeftOut(report),
      this.truncationNote(report),
      this.relaxed(report),
      "\n",
    ].join("");
  }

  /** Four values a row, with the offending ones marked by a star. */
  grid(texts: string[], indent: number, marked: ReadonlySet<number> = new Set()): string {
    const safe = texts.map(printable);
    const width = Math.max(...safe.map((text) => text.length)) + 1;
    const cells = safe.map((text, i) =>
      marked.has(i) ? this.styled("red", `${text.padStart(width)}*`) : `${text.padStart(width)} `,
    );
    const rows = Array.from({ length: Math.ceil(cells.length / 4) }, (_, row) =>
      cells.slice(4 * row, 4 * row + 4),
    );
    return rows.map((row) => `${" ".repeat(indent)}${row.join("").trimEnd()}\n`).join("");
  }
}
