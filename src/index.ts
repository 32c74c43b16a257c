// The library. It loads nothing but Node's own modules, until `checkFiles` needs more.
import type { Element } from "./dicom/data-set";
import { readBytes, readJson, readStream } from "./dicom/read";
import { Tag } from "./dicom/tags";
import type { CheckFilesOptions, FileToCheck } from "./file-set/check-files";
import type { MatrixType } from "./geometry/nearest";
import { SELECTION } from "./rules/attributes";
import { judge, judgeAll } from "./rules/judge";
import { worstOf } from "./report/report";
import type { Report } from "./report/report";
import { parseRuleSettings } from "./rules/rule-settings";
import type { RuleSettings } from "./rules/rule-settings";

export { decompose } from "./geometry/decompose";
export { IDENTITY, compose, invert, transformPoint } from "./geometry/matrix4";
export { nearestValid } from "./geometry/nearest";
export { CATALOGUE as rules } from "./rules/catalogue/catalogue";
export type { CheckFilesOptions, FileToCheck };
export type { Comparison } from "./report/comparison";
export type { PairOutcome } from "./report/image-check";
export type { Decomposition } from "./geometry/decompose";
export type { Vector3 } from "./geometry/matrix3";
export type { Matrix4 } from "./geometry/matrix4";
export type { MatrixType, Nearest } from "./geometry/nearest";
export type {
  Finding,
  GridSummary,
  MatrixSummary,
  Report,
  ReportError,
  RuleSet,
  Severity,
  Verdict,
} from "./report/report";
export type { RuleDescription } from "./rules/rule";
export type { Override, RuleSettings } from "./rules/rule-settings";

export interface CheckOptions extends RuleSettings {
  /** Becomes the report's `source`. */
  source?: string;
}

/** Checks one file's bytes. Unreadable bytes give the verdict `error`; only bad options throw. */
export function checkBytes(bytes: Uint8Array | ArrayBuffer, options: CheckOptions = {}): Report {
  const { source = "bytes", ...settings } = options;
  if (typeof bytes === "string")
    throw new TypeError("checkBytes takes a file's bytes, not its name");
  const view = ArrayBuffer.isView(bytes) ? bytes : new Uint8Array(bytes);
  return worstOf(judgeAll(readBytes(view, SELECTION), source, parseRuleSettings(settings)));
}

/** Checks a Node or web stream, and closes it at Pixel Data. The stream's own errors reject. */
export async function checkStream(
  stream: AsyncIterable<Uint8Array>,
  options: CheckOptions = {},
): Promise<Report> {
  const { source = "stream", ...settings } = options;
  const parsed = parseRuleSettings(settings);
  return worstOf(judgeAll(await readStream(stream, SELECTION), source, parsed));
}

/** Checks parsed DICOM JSON, one data set or an array, and gives a report for each data set. */
export function checkDicomJson(json: unknown, options: CheckOptions = {}): Report[] {
  const { source = "json", ...settings } = options;
  const readings = [json].flat().map((dataSet) => readJson(dataSet, SELECTION));
  return judgeAll(readings, source, parseRuleSettings(settings));
}

/**
 * Checks files, folders and containers together, as `matrixwatch check` does: each registration is
 * also compared with the images and registrations among them. Only bad arguments reject.
 */
export async function checkFiles(
  files: Iterable<FileToCheck>,
  options: CheckFilesOptions = {},
): Promise<Report[]> {
  return (await import("./file-set/check-files")).checkFiles(files, options);
}

/** Checks 16 numbers, row by row, against a type. */
export function checkMatrix(
  values: ArrayLike<number>,
  type: MatrixType = "RIGID",
  options: CheckOptions = {},
): Report {
  const { source = "matrix", ...settings } = options;
  const numbers = Array.from(values);
  if (numbers.length === 0 || numbers.some((value) => typeof value !== "number")) {
    throw new TypeError("checkMatrix takes one flat list of 16 numbers, row by row");
  }
  const elements: Element[] = [
    { kind: "json", tag: Tag.FrameOfReferenceTransformationMatrixType, vr: "CS", values: [type] },
    {
      kind: "json",
      tag: Tag.FrameOfReferenceTransformationMatrix,
      vr: "FD",
      values: numbers,
    },
  ];
  return judge({ elements }, source, parseRuleSettings(settings));
}
