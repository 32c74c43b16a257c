// Runs the rules over one data set, and makes its report.
import type { DataSet } from "../dicom/data-set";
import type { Reading } from "../dicom/read";
import { ReadError } from "../dicom/read-error";
import { GRID_LAYOUT } from "../dicom/scope";
import { Tag, formatTag, keywordOf } from "../dicom/tags";
import { textOf } from "../dicom/values";
import { clip } from "../support/text";
import { MATRIX_ATTRIBUTES, SELECTION } from "./attributes";
import { isLikelyCarrier, isRegistration } from "./carriers";
import { RULES } from "./catalogue/catalogue";
import { readMatrix, summarise } from "./matrix";
import type { StoredMatrix } from "./matrix";
import { readGrid, readTable } from "./on-demand";
import { pathOf, visitPlaces } from "./place";
import type { Place } from "./place";
import type { Finding, Identity, Report, ReportError, RuleSet, Verdict } from "../report/report";
import type { TypedMatrix, Observation, Rule } from "./rule";
import { ruleSetFor } from "./rule-settings";
import type { RuleSettings } from "./rule-settings";
import { sopClassOf } from "./catalogue/structure-rules";
import { Collector } from "./collector";
import type { PendingFinding } from "./collector";

export function identityOf(root: DataSet): Identity {
  const code = (tag: number): string => clip(textOf(root, tag), 128);
  const text = (tag: number): string => clip(textOf(root, tag, root), 128);
  return {
    sopInstanceUid: code(Tag.SOPInstanceUID) || code(Tag.MediaStorageSOPInstanceUID),
    studyInstanceUid: code(Tag.StudyInstanceUID),
    seriesInstanceUid: code(Tag.SeriesInstanceUID),
    sopClassUid: clip(sopClassOf(root), 128),
    modality: code(Tag.Modality),
    manufacturer: text(Tag.Manufacturer),
    model: text(Tag.ManufacturerModelName),
    softwareVersion: text(Tag.SoftwareVersions),
  };
}

/** The report for an instance that could not be checked. */
export function errorReport(
  source: string,
  error: ReportError,
  settings: RuleSettings,
  known: Partial<Identity> = {},
): Report {
  const identity = { ...identityOf({ elements: [] }), ...known };
  const ruleSet = ruleSetFor(settings, identity);
  return { source, ...identity, verdict: "error", error, matrices: [], findings: [], ruleSet };
}

function toFinding(
  rule: Rule,
  describe: () => Observation,
  where: { path: string; clause: string },
  ruleSet: RuleSet,
): PendingFinding[] {
  const severity = ruleSet.severities[rule.id] ?? rule.severity;
  if (severity === "off") return [];
  const make = (): Finding => {
    const { path = where.path, clause = where.clause, ...seen } = describe();
    const given = Object.entries(seen).filter(([, value]) => value !== undefined);
    return { rule: rule.id, severity, path, ...(Object.fromEntries(given) as Observation), clause };
  };
  return [{ rule: rule.id, severity, make }];
}

function judgeMatrix(stored: StoredMatrix, ruleSet: RuleSet): PendingFinding[] {
  const { geometry, declaration } = stored;
  const type = declaration.judgedAs;
  const { tolerance, limit } = ruleSet;
  const labelled = declaration.tag !== undefined;
  const judged: TypedMatrix | undefined =
    geometry && type
      ? { matrix: geometry.matrix, measures: geometry.measures, type, labelled, tolerance, limit }
      : undefined;
  const findings: PendingFinding[] = [];
  for (const rule of RULES) {
    const seen = rule.checkValues?.(stored);
    const test = rule.geometry;
    if (seen) findings.push(...toFinding(rule, () => seen, stored, ruleSet));
    if (judged && test?.fires(judged))
      findings.push(...toFinding(rule, () => test.describe(judged), stored, ruleSet));
  }
  return findings;
}

function judgeGrid(place: Place, ruleSet: RuleSet, collector: Collector): void {
  const grid = readGrid(place, ruleSet.limit);
  const findings = RULES.flatMap((rule) =>
    (rule.checkGrid?.(grid, ruleSet) ?? []).flatMap((seen) =>
      toFinding(rule, () => seen, { path: pathOf(place), clause: rule.clause }, ruleSet),
    ),
  );
  collector.addGrid(findings, grid.summary);
}

function judgePlace(place: Place, ruleSet: RuleSet, collector: Collector): void {
  for (const rule of RULES) {
    for (const seen of rule.checkPlace?.(place, ruleSet) ?? []) {
      collector.addFindings(
        toFinding(rule, () => seen, { path: pathOf(place), clause: rule.clause }, ruleSet),
      );
    }
  }
  const add = (stored: StoredMatrix): void =>
    collector.addMatrix(judgeMatrix(stored, ruleSet), () => summarise(stored, ruleSet.limit));
  const { matrixTable } = place.dataSet;
  if (matrixTable) add(readTable(place, matrixTable));
  const isGrid = place.sequenceTag === Tag.DeformableRegistrationGridSequence;
  if (isGrid) judgeGrid(place, ruleSet, collector);
  for (const element of place.dataSet.elements) {
    const { tag } = element;
    if (
      element.kind === "withheld" &&
      !(isGrid && GRID_LAYOUT.includes(tag)) &&
      !["length", "count", "top"].includes(SELECTION.get(tag) ?? "")
    ) {
      const cause = `${keywordOf(tag)} is given only as a BulkDataURI; check the DICOM file itself`;
      throw new ReadError("withheld", cause, { tag });
    }
    const attribute = MATRIX_ATTRIBUTES.get(tag);
    const stored = attribute && readMatrix(place, element, attribute);
    if (stored) add(stored);
  }
}

function verdictOf(collector: Collector, identity: Identity): Verdict {
  if (collector.severities.has("error")) return "fail";
  if (collector.severities.has("warning")) return "warn";
  return collector.matrixCount > 0 || isRegistration(identity.sopClassUid) ? "pass" : "no_matrix";
}

function unreadable(
  source: string,
  error: ReadError,
  settings: RuleSettings,
  root?: DataSet,
): Report {
  const { tag, offset } = error.position;
  const cause: ReportError = {
    code: error.code,
    message: error.message,
    ...(tag !== undefined && { tag: formatTag(tag) }),
    ...(offset !== undefined && { offset }),
  };
  return errorReport(source, cause, settings, root && identityOf(root));
}

/** As in the metadata screen: nothing in it holds a matrix, leads to one or requires one. */
function isPlain({ elements, passedOver }: DataSet, { sopClassUid, modality }: Identity): boolean {
  if (passedOver) return false;
  for (const element of elements) {
    const role = SELECTION.get(element.tag);
    if (element.kind === "withheld" || role === "value" || role === "sequence") return false;
    if (element.kind === "sequence" && element.items.length > 0) return false;
  }
  return !isLikelyCarrier(sopClassUid, modality);
}

export function judge(reading: Reading, source: string, settings: RuleSettings): Report {
  if (reading instanceof ReadError) return unreadable(source, reading, settings, reading.partial);
  const identity = identityOf(reading);
  const ruleSet = ruleSetFor(settings, identity);
  if (isPlain(reading, identity))
    return { source, ...identity, verdict: "no_matrix", matrices: [], findings: [], ruleSet };
  const collector = new Collector();
  try {
    visitPlaces(reading, (place) => judgePlace(place, ruleSet, collector));
  } catch (error) {
    if (error instanceof ReadError) return unreadable(source, error, settings, reading);
    throw error;
  }
  return {
    source,
    ...identity,
    verdict: verdictOf(collector, identity),
    ...collector.lists(),
    ruleSet,
  };
}

/** Several data sets in one DICOM JSON text are told apart as `source#0`, `source#1`. */
export function judgeAll(readings: Reading[], source: string, settings: RuleSettings): Report[] {
  return readings.map((one, i) =>
    judge(one, readings.length > 1 ? `${source}#${i}` : source, settings),
  );
}
