// The text of `explain`: what each matrix of an instance does.
import { REACH_MM } from "../geometry/nearest";
import type { Chain } from "../transform/chains";
import { toMatrix } from "../rules/matrix";
import { PASS_CAVEAT } from "../report/report";
import type { MatrixSummary, Report } from "../report/report";
import { figure } from "../support/text";
import {
  cellText,
  cellTexts,
  findingsOffMatrices,
  findingsOn,
  motionOf,
  nearestTo,
  typesOf,
} from "./describe";
import type { Pen } from "./text";

function facts(pen: Pen, lines: [string, string][]): string {
  return lines.map(([label, text]) => pen.paragraph(`${label}: ${text}`, 2)).join("");
}

function nearest(pen: Pen, summary: MatrixSummary): string {
  const found = nearestTo(summary);
  if (!found)
    return pen.paragraph("No valid matrix is near enough to this one to be worth showing.", 2);
  const distance = `up to ${figure(found.displacementMm)} mm away within ${REACH_MM} mm of the origin`;
  const title = `Nearest valid ${summary.judgedAs} matrix, ${distance}. It shows the size of the fault, and is no repair:`;
  return pen.paragraph(title, 2) + pen.grid(found.matrix.map(cellText), 3);
}

function explainMatrix(pen: Pen, summary: MatrixSummary, report: Report, chains: Chain[]): string {
  const findings = findingsOn(summary, report);
  const matrix = toMatrix(summary.values);
  const partial =
    /DeformationMatrix/.test(summary.path) ||
    chains.some((chain) => chain.length > 1 && summary.path.startsWith(chain.path));
  const misshapen = findings.some(
    ({ cells, severity, displacementMm }) => displacementMm ?? (cells && severity === "error"),
  );
  return [
    `\n${pen.paint("bold", summary.path)}\n`,
    pen.grid(cellTexts(summary), 3, new Set(findings.flatMap((finding) => finding.cells ?? []))),
    facts(pen, [
      [partial ? "One step of the way from" : "From", summary.from],
      ["To", summary.to],
      ["Type", typesOf(summary)],
      ...(matrix ? motionOf(matrix, report.ruleSet) : []),
    ]),
    ...findings.map((finding) => pen.finding(finding, 2, false)),
    misshapen ? nearest(pen, summary) : "",
    findings.length === 0 ? pen.paragraph("No findings.", 2) : "",
  ].join("");
}

function explainChain(
  pen: Pen,
  { path, length, sourceToRegistered }: Chain,
  report: Report,
): string {
  const title = `\n${pen.paint("bold", `Product of the ${length} matrices of ${path}, first applied first`)}\n`;
  if (!sourceToRegistered)
    return title + pen.paragraph("It cannot be formed, because a link is unusable.", 2);
  return (
    title +
    pen.grid(sourceToRegistered.map(cellText), 3) +
    facts(pen, motionOf(sourceToRegistered, report.ruleSet))
  );
}

export function explain(pen: Pen, report: Report, chains: Chain[]): string {
  if (report.error) return pen.report(report);
  const others = findingsOffMatrices(report);
  return [
    `${pen.heading(report)}\n`,
    pen.identity(report),
    pen.relaxed(report),
    ...report.matrices.map((matrix) => explainMatrix(pen, matrix, report, chains)),
    ...chains.filter((chain) => chain.length > 1).map((chain) => explainChain(pen, chain, report)),
    ...others.map((finding) => `\n${pen.finding(finding, 0)}`),
    pen.cut(report),
    "\n",
    pen.paragraph(
      report.matrices.length > 0
        ? `In patient coordinates x runs to the left, y to the back and z to the head. A star marks an offending value. ${PASS_CAVEAT}`
        : "The instance holds no matrix.",
      0,
    ),
  ].join("");
}
