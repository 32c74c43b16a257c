// One report as HTML: its findings and its matrices.
import { REACH_MM } from "../../geometry/nearest";
import {
  cellTexts,
  findingsOffMatrices,
  findingsOn,
  motionOf,
  nearestTo,
  softwareOf,
  typesOf,
} from "../../render/describe";
import { CATALOGUE, adviceFor } from "../../rules/catalogue/catalogue";
import { toMatrix } from "../../rules/matrix";
import { relaxedRules, relaxedRulesNote } from "../../rules/relaxed-rules";
import { PASS_CAVEAT, worstFinding } from "../../report/report";
import type { Finding, MatrixSummary, Report } from "../../report/report";
import { count, figure } from "../../support/text";
import { comparisonCard, involvedList } from "./comparison";
import { cubes } from "./cube";
import { gridCards } from "./grids";
import { html } from "./html";
import type { Content, Html } from "./html";
import { badge, facts } from "./layout";
import { printedFindings } from "./print";

/** Of the matrices with findings, and again of those without. The JSON has the rest. */
const SHOWN = 20;
/** Of the matrices on paper, and of the findings on each. */
const PRINTED = 2;
const SEVERITY_BADGES = { error: "fail", warning: "warn", info: "no_matrix" } as const;

function breakable(path: string): Html {
  return html`<code>${path.split(/(?<=\.)/).map((part) => html`${part}<wbr />`)}</code>`;
}

function findingBlock(
  finding: Finding,
  index: number,
  showPath: boolean,
  involved: Content = "",
): Html {
  const { rule, severity, message, likelyCause, clause, path } = finding;
  return html`<div class="finding ${index >= PRINTED && "screen-only"}">
    <h3>${badge(SEVERITY_BADGES[severity], severity)} ${rule} <small>${clause}</small></h3>
    ${showPath && html`<p>${breakable(path)}</p>`}
    <p class="message">${message}</p>
    ${facts([
      ["Likely cause", likelyCause ?? ""],
      ["Involves", involved],
      ["What to do", adviceFor(rule)],
    ])}
  </div>`;
}

function findingsCard(title: string, findings: Finding[], report: Report): Content {
  if (findings.length === 0) return undefined;
  return html`<section class="card">
    <h2>${title}</h2>
    ${findings.slice(0, SHOWN).map((finding, i) => findingBlock(finding, i, true, involvedList(finding, report)))}
    ${findings.length > SHOWN && html`<p class="screen-only">The JSON report has ${findings.length - SHOWN} more.</p>`}
  </section>`;
}

function grid(summary: MatrixSummary, findings: Finding[]): Html {
  const marked = new Set(findings.flatMap((finding) => finding.cells ?? []));
  const cells = cellTexts(summary).map((text, i) =>
    marked.has(i) ? html`<td><mark>${text}</mark></td>` : html`<td>${text}</td>`,
  );
  const rows = Array.from(
    { length: Math.ceil(cells.length / 4) },
    (_, row) =>
      html`<tr>
        ${cells.slice(4 * row, 4 * row + 4)}
      </tr>`,
  );
  return html`<table class="matrix">
    <caption>
      ${marked.size > 0 ? "The stored values. Those at fault are boxed." : "The stored values."}
    </caption>
    ${rows}
  </table>`;
}

function matrixBlock(summary: MatrixSummary, report: Report): Html {
  const findings = findingsOn(summary, report);
  const matrix = toMatrix(summary.values);
  const distorted = findings.some((finding) => finding.displacementMm !== undefined);
  return html`${findings.map((finding, i) => findingBlock(finding, i, false))}
    <div class="columns">
      <div>
        ${matrix ? cubes(matrix, distorted ? nearestTo(summary)?.matrix : undefined) : html`<p>Without 16 numbers there is nothing to draw.</p>`}
      </div>
      <div>
        ${grid(summary, findings)}
        ${facts([["Type", typesOf(summary)], ...(matrix ? motionOf(matrix, report.ruleSet) : []), ["From", summary.from], ["To", summary.to]])}
      </div>
    </div>`;
}

export function headline(report: Report): string {
  const { verdict, findings, matrices, truncated } = report;
  if (verdict === "error") return "This instance could not be checked";
  if (verdict === "no_matrix") return "This instance holds no matrix";
  if (verdict === "pass") {
    const judged =
      relaxedRules(report.ruleSet).length > 0 ? "passed under relaxed rules" : "well formed";
    return `${count(truncated?.matrices ?? matrices.length, "matrix", "matrices")}, ${judged}`;
  }
  const worst = worstFinding(report);
  const title = CATALOGUE.find((rule) => rule.id === worst?.rule)?.title ?? worst?.rule;
  const shifts = findings
    .filter(({ rule }) => rule === worst?.rule)
    .map(({ displacementMm = 0 }) => displacementMm);
  const shift = Math.max(0, ...shifts);
  return `${title}${shift > 0 ? `: up to ${figure(shift)} mm` : ""}`;
}

export function identityFacts(report: Report): [string, Content][] {
  const { version, tolerance, limit, severities } = report.ruleSet;
  const changed = Object.entries(severities).map(([rule, severity]) => `, ${rule} ${severity}`);
  return [
    ["Software", softwareOf(report)],
    ["Modality", report.modality],
    ["SOP instance", report.sopInstanceUid],
    ["Series", report.seriesInstanceUid],
    ["Study", report.studyInstanceUid],
    ["Judged by", `rule set ${version}, tolerance ${tolerance}, limit ${limit}${changed.join("")}`],
  ];
}

/** Findings first, each beside its matrix; then the sound matrices, folded. */
export function reportBody(report: Report, overlays?: Content): Html {
  const troubled = new Set(report.findings.map((finding) => finding.path));
  const faulty = report.matrices.filter((matrix) => troubled.has(matrix.path)).slice(0, SHOWN);
  const sound = report.matrices.filter((matrix) => !troubled.has(matrix.path)).slice(0, SHOWN);
  // Beside findings, paper has no room for the matrix that maps a frame onto itself.
  const printedSound = sound
    .filter(({ from, to }) => report.verdict === "pass" || !from || from !== to)
    .slice(0, PRINTED);
  const offMatrices = findingsOffMatrices(report);
  const relaxed = relaxedRulesNote(report.ruleSet);
  const total = report.truncated?.matrices ?? report.matrices.length;
  return html`${
    report.error &&
    html`<section class="card">
      <h2>Cause</h2>
      <p class="message">${report.error.message}.</p>
      <p>This is neither a pass nor a failure: the instance may hold a bad matrix.</p>
    </section>`
  }
  ${printedFindings(report, PRINTED)} ${relaxed && html`<p class="notice alarm">${relaxed}</p>`}
  ${report.verdict === "pass" && html`<p class="notice">${PASS_CAVEAT}</p>`}
  ${findingsCard(
    "Structure",
    offMatrices.filter(({ involves }) => !involves),
    report,
  )}
  ${gridCards(report, breakable)}
  ${faulty.map(
    (matrix, i) =>
      html`<section class="card ${i >= PRINTED && "screen-only"}">
        <h2 class="path">${breakable(matrix.path)}</h2>
        ${matrixBlock(matrix, report)}
      </section>`,
  )}
  ${findingsCard(
    "Plausibility",
    offMatrices.filter(({ involves }) => involves),
    report,
  )}
  ${overlays} ${comparisonCard(report)}
  ${sound.map(
    (matrix) =>
      html`<details
        class="card ${!printedSound.includes(matrix) && "screen-only"}"
        ${faulty.length === 0 && html`open`}
      >
        <summary>${badge("pass", "Well formed")} ${breakable(matrix.path)}</summary>
        ${matrixBlock(matrix, report)}
      </details>`,
  )}
  ${total > faulty.length + sound.length && html`<p class="notice screen-only">This page shows ${faulty.length + sound.length} of ${count(total, "matrix", "matrices")}, those with findings first.</p>`}
  ${report.findings.some((finding) => finding.displacementMm !== undefined) && html`<p class="quiet">Distances are for points within ${REACH_MM} mm of the origin. The nearest valid matrix shows the size of a fault; it does not repair it.</p>`}`;
}
