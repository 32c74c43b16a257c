// The text of `explain`: what each matrix of an instance does.
import { IDENTITY } from "../geometry/matrix4";
import { REACH_MM } from "../geometry/nearest";
import type { Chain } from "../transform/chains";
import { toMatrix } from "../rules/matrix";
import { PASS_CAVEAT } from "../report/report";
import type { MatrixSummary, Report } from "../report/report";
import { figure } from "../support/text";
import { comparisonText } from "./comparison";
import {
  cellText,
  cellTexts,
  findingsOffMatrices,
  findingsOn,
  motionOf,
  nearestTo,
  typesOf,
} from "./describe";
import { frameLines } from "./graph-labels";
import { explainGrids } from "./grids";
import { pixelsText } from "./pixels";
import type { TextWriter } from "./text";

export function facts(writer: TextWriter, lines: [string, string][]): string {
  return lines.map(([label, text]) => writer.paragraph(`${label}: ${text}`, 2)).join("");
}

function nearest(writer: TextWriter, summary: MatrixSummary): string {
  const found = nearestTo(summary);
  if (!summary.judgedAs) return "";
  if (!found)
    return writer.paragraph("No valid matrix is near enough to this one to be worth showing.", 2);
  const distance = `up to ${figure(found.displacementMm)} mm away within ${REACH_MM} mm of the origin`;
  const title = `Nearest valid ${summary.judgedAs} matrix, ${distance}. It shows the size of the fault, and must not be used as a repair:`;
  return writer.paragraph(title, 2) + writer.grid(found.matrix.map(cellText), 3);
}

/** In a registration, a frame is named by its role and its images too. */
function frameOf(end: "from" | "to", summary: MatrixSummary, { comparison }: Report): string {
  const uid = summary[end];
  // A deformable registration leads from the fixed frame to the moving one.
  const fixedEnd = { RegistrationSequence: "to", DeformableRegistrationSequence: "from" } as const;
  const sequence = Object.entries(fixedEnd).find(([name]) => summary.path.startsWith(`${name}[`));
  if (!sequence) return uid;
  const role = end === sequence[1] || summary.from === summary.to ? "fixed" : "moving";
  const frame = comparison?.graph.frames.find((one) => one.uid === uid && one.series.length > 0);
  return `${uid} (the ${role} frame${frame ? `: ${frameLines(frame).join("; ")}` : ""})`;
}

/** Most registrations have one such item, for the fixed frame itself. */
function identityLine(writer: TextWriter, summary: MatrixSummary, report: Report): string {
  const [from, to] = [frameOf("from", summary, report), frameOf("to", summary, report)];
  const frames = summary.from === summary.to ? `for ${to}` : `from ${from} to ${to}`;
  const type = summary.declaredType ? ` ${summary.declaredType}` : "";
  return `\n${writer.paragraph(`${summary.path.split(".")[0]}: the${type} identity, ${frames}.`, 0)}`;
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
  const isIdentity = matrix?.every((value, i) => value === IDENTITY[i]);
  if (isIdentity && !partial && findings.length === 0 && summary.path.startsWith("RegistrationSeq"))
    return identityLine(writer, summary, report);
  const misshapen = findings.some(
    ({ cells, severity, displacementMm }) => displacementMm ?? (cells && severity === "error"),
  );
  return [
    `\n${writer.styled("bold", summary.path)}\n`,
    writer.grid(cellTexts(summary), 3, new Set(findings.flatMap((finding) => finding.cells ?? []))),
    facts(writer, [
      [partial ? "One step of the way from" : "From", frameOf("from", summary, report)],
      ["To", frameOf("to", summary, report)],
      ["Type", typesOf(summary)],
      ...(matrix ? motionOf(matrix, report.ruleSet) : []),
    ]),
    ...findings.map((finding) => writer.finding(finding, 2, false)),
    misshapen ? nearest(writer, summary) : "",
    findings.length === 0 ? writer.paragraph("This matrix is well formed.", 2) : "",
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

const NOTHING_AT_HAND =
  "It was not compared, because none of its images and no other registration is at hand. To compare it, give the folder of its images as a further argument.";

function explainComparison(writer: TextWriter, { comparison }: Report): string {
  if (!comparison) return "";
  const isEmpty = comparison.rules.length === 0 && comparison.series.length === 0;
  return isEmpty
    ? `\n${writer.paragraph(NOTHING_AT_HAND, 0)}`
    : comparisonText(writer, comparison) + pixelsText(writer, comparison);
}

/** Closes the text, once. */
export function explainKey(writer: TextWriter): string {
  const key = `In patient coordinates x runs to the left, y to the back and z to the head. A star marks an offending value. ${PASS_CAVEAT}`;
  return `\n${writer.paragraph(key, 0)}`;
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
    explainComparison(writer, report),
    report.matrices.length > 0 || report.grids
      ? ""
      : `\n${writer.paragraph("The instance holds no matrix.", 0)}`,
  ].join("");
}
