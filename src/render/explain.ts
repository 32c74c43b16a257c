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
import { explainGrids } from "./grids";
import type { TextWriter } from "./text";

function facts(writer: TextWriter, lines: [string, string][]): string {
  return lines.map(([label, text]) => writer.paragraph(`${label}: ${text}`, 2)).join("");
}

function nearest(writer: TextWriter, summary: MatrixSummary): string {
  const found = nearestTo(summary);
  if (!found)
    return writer.paragraph("No valid matrix is near enough to this one to be worth showing.", 2);
  const distance = `up to ${figure(found.displacementMm)} mm away within ${REACH_MM} mm of the origin`;
  const title = `Nearest valid ${summary.judgedAs} matrix, ${distance}. It shows the size of the fault, and is no repair:`;
  return writer.paragraph(title, 2) + writer.grid(found.matrix.map(cellText), 3);
}

function explainMatrix(
  writer: TextWriter,
  summary: MatrixSummary,
  report: Report,
  chains: Chain[],
): string {
  const findings = findingsOn(summary, report);
  const matrix = toMatrix(summary.values);
  const partial =
    /DeformationMatrix/.test(summary.path) ||
    chains.some((chain) => chain.length > 1 && summary.path.startsWith(chain.path));
  const misshapen = findings.some(
    ({ cells, severity, displacementMm }) => displacementMm ?? (cells && severity === "error"),
  );
  return [
    `\n${writer.styled("bold", summary.path)}\n`,
    writer.grid(cellTexts(summary), 3, new Set(findings.flatMap((finding) => finding.cells ?? []))),
    facts(writer, [
      [partial ? "One step of the way from" : "From", summary.from],
      ["To", summary.to],
      ["Type", typesOf(summary)],
      ...(matrix ? motionOf(matrix, report.ruleSet) : []),
    ]),
    ...findings.map((finding) => writer.finding(finding, 2, false)),
    misshapen ? nearest(writer, summary) : "",
    findings.length === 0 ? writer.paragraph("No findings.", 2) : "",
  ].join("");
}

function explainChain(
  writer: TextWriter,
  { path, length, sourceToRegistered }: Chain,
  report: Report,
): string {
  const title = `\n${writer.styled("bold", `Product of the ${length} matrices of ${path}, first applied first`)}\n`;
  if (!sourceToRegistered)
    return title + writer.paragraph("It cannot be formed, because a link is unusable.", 2);
  return (
    title +
    writer.grid(sourceToRegistered.map(cellText), 3) +
    facts(writer, motionOf(sourceToRegistered, report.ruleSet))
  );
}

export function explain(writer: TextWriter, report: Report, chains: Chain[]): string {
  if (report.error) return writer.report(report);
  const others = findingsOffMatrices(report);
  return [
    `${writer.heading(report)}\n`,
    writer.identity(report),
    writer.relaxed(report),
    ...report.matrices.map((matrix) => explainMatrix(writer, matrix, report, chains)),
    ...chains
      .filter((chain) => chain.length > 1)
      .map((chain) => explainChain(writer, chain, report)),
    explainGrids(writer, report),
    ...others.map((finding) => `\n${writer.finding(finding, 0)}`),
    writer.truncationNote(report),
    "\n",
    writer.paragraph(
      report.matrices.length > 0
        ? `In patient coordinates x runs to the left, y to the back and z to the head. A star marks an offending value. ${PASS_CAVEAT}`
        : "The instance holds no matrix.",
      0,
    ),
  ].join("");
}
