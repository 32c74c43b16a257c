// The content tree of our Comprehensive SR, in dcmjs's keyword form. docs/write-back.md shows it.
import { PASS_CAVEAT } from "../../report/report";
import type { Finding, Report } from "../../report/report";
import { relaxedRulesNote } from "../../rules/relaxed-rules";
import { printable } from "../../support/text";

export const CODING_SCHEME = "99MATRIXWATCH";

type Item = Record<string, unknown>;

/** Code Value holds 16 characters; a longer code goes in Long Code Value (PS3.3 8.1). */
function code(value: string, meaning: string, scheme = CODING_SCHEME): Item[] {
  const field = value.length > 16 ? "LongCodeValue" : "CodeValue";
  return [{ [field]: value, CodingSchemeDesignator: scheme, CodeMeaning: meaning }];
}

function item(valueType: string, concept: Item[], content: Item): Item {
  return {
    RelationshipType: "CONTAINS",
    ValueType: valueType,
    ConceptNameCodeSequence: concept,
    ...content,
  };
}

function text(concept: Item[], value: string | undefined): Item[] {
  return value ? [item("TEXT", concept, { TextValue: printable(value) })] : [];
}

function coded(concept: Item[], value: string): Item {
  return item("CODE", concept, { ConceptCodeSequence: code(value, value) });
}

function numeric(
  concept: Item[],
  value: number | undefined,
  unit = code("1", "no units", "UCUM"),
): Item[] {
  if (value === undefined) return [];
  // Eight digits and any exponent fit the 16 characters of a DS.
  const decimal =
    Number.isInteger(value) && Math.abs(value) < 1e15
      ? `${value}`
      : Math.min(value, 1e308).toExponential(7);
  const measured = { NumericValue: decimal, MeasurementUnitsCodeSequence: unit };
  return [item("NUM", concept, { MeasuredValueSequence: [measured] })];
}

function findingContainer(finding: Finding): Item {
  return item("CONTAINER", code("finding", "Matrix finding"), {
    ContinuityOfContent: "SEPARATE",
    ContentSequence: [
      coded(code("rule", "Rule"), finding.rule),
      coded(code("severity", "Severity"), finding.severity),
      ...text(code("path", "Attribute path"), finding.path),
      ...text(code("message", "Description"), finding.message),
      ...text(code("cause", "Likely cause"), finding.likelyCause),
      ...text(code("clause", "Clause of the standard"), finding.clause),
      ...numeric(code("measured", "Measured value"), finding.measured),
      ...numeric(code("limit", "Limit"), finding.limit),
      ...numeric(
        code("displacement", "Largest displacement within 250 mm"),
        finding.displacementMm,
        code("mm", "millimeter", "UCUM"),
      ),
    ],
  });
}

export function contentTree(report: Report, source: Item, isImage: boolean): Item {
  const { version, tolerance, limit } = report.ruleSet;
  const cut =
    report.truncated &&
    `${report.findings.length} of ${report.truncated.findings} findings are listed.`;
  return {
    ValueType: "CONTAINER",
    ConceptNameCodeSequence: code("validation", "Transformation matrix validation"),
    ContinuityOfContent: "SEPARATE",
    ContentSequence: [
      item(isImage ? "IMAGE" : "COMPOSITE", code("source", "Validated instance"), {
        ReferencedSOPSequence: [source],
      }),
      coded(code("verdict", "Verdict"), report.verdict),
      ...text(
        code("rule-set", "Rule set"),
        `Version ${version}, tolerance ${tolerance}, limit ${limit}`,
      ),
      ...text(code("note", "Note"), PASS_CAVEAT),
      ...text(code("note", "Note"), relaxedRulesNote(report.ruleSet)),
      ...text(code("note", "Note"), cut),
      ...report.findings.map(findingContainer),
    ],
  };
}
