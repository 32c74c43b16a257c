// Reads DICOM JSON (PS3.18 F.2).
import { decodeTextFile, isRecord } from "../support/text";
import { leadsToVerdict } from "./data-set";
import type { Role } from "./data-set";
import { attributeOf, base64InValue, mayHideWanted, quoteNonFinite } from "./json-shapes";
import { LIMITS } from "./limits";
import { ReadError, tooLarge } from "./read-error";
import { Scanner } from "./scanner";
import type { TreeBuilder } from "./tree-builder";
import { parseDecimalString } from "./values";

const TAG_KEY = /^[0-9A-Fa-f]{8}$/;

/** Parsed, a text of tiny objects would take twenty times its size, so they are counted first. */
export function assertJsonFits(bytes: Buffer): void {
  if (bytes.length > LIMITS.jsonBytes) throw tooLarge("The DICOM JSON", LIMITS.jsonBytes);
  if (bytes.length <= LIMITS.jsonNodes) return;
  let nodes = 0;
  for (const opening of [0x7b, 0x5b]) {
    for (let at = bytes.indexOf(opening); at >= 0; at = bytes.indexOf(opening, at + 1)) {
      if (++nodes > LIMITS.jsonNodes)
        throw new ReadError(
          "limit",
          `The JSON has more than the limit of ${LIMITS.jsonNodes} objects and arrays`,
        );
    }
  }
}

function parseLeniently(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (!/NaN|Infinity/.test(text)) throw error;
    return JSON.parse(quoteNonFinite(text));
  }
}

/** The data sets of a DICOM JSON text, still unchecked. */
export function parseJsonText(bytes: Buffer): unknown[] {
  assertJsonFits(bytes);
  let dataSets: unknown[];
  try {
    dataSets = [parseLeniently(decodeTextFile(bytes))].flat();
  } catch (error) {
    // V8's own message quotes the text, which may be a patient's name.
    const position = /position (\d+)/.exec(String(error))?.[1];
    const where = position === undefined ? "" : ` at character ${position}`;
    throw new ReadError("malformed", `The DICOM JSON is cut short or not valid JSON${where}`);
  }
  if (dataSets.length <= LIMITS.jsonDataSets) return dataSets;
  throw new ReadError(
    "limit",
    `The JSON has more than the limit of ${LIMITS.jsonDataSets} data sets`,
  );
}

/** Feeds one data set in the form of PS3.18 F.2 to the tree. */
export function scanJson(tree: TreeBuilder, dataSet: unknown): void {
  if (!isRecord(dataSet))
    throw new ReadError("malformed", "A DICOM JSON data set is not an object");
  const keys = Object.keys(dataSet).filter((key) => TAG_KEY.test(key));
  if (keys.length === 0 && (tree.depth === 0 || Object.keys(dataSet).length > 0)) {
    throw new ReadError("not-dicom", "Not DICOM JSON: a data set has no key that is a tag");
  }
  for (const key in dataSet) {
    if (!TAG_KEY.test(key) && mayHideWanted({ [key]: dataSet[key] }, tree))
      throw new ReadError("malformed", "A DICOM JSON key is not a tag of eight hexadecimal digits");
  }
  // JavaScript lists keys such as "52009230" first, so stored order has to be restored.
  for (const key of keys.sort((a, b) => parseInt(a, 16) - parseInt(b, 16))) {
    scanAttribute(tree, parseInt(key, 16), dataSet[key]);
  }
}

function scanAttribute(tree: TreeBuilder, tag: number, json: unknown): void {
  const role = tree.roleOf(tag);
  const malformed = (cause: string): ReadError => new ReadError("malformed", cause, { tag });
  if (!isRecord(json)) {
    if (role || mayHideWanted(json, tree))
      throw malformed("A DICOM JSON attribute is not an object");
    return;
  }
  const attribute = attributeOf(json);
  const { vr, others } = attribute;
  const base64 = base64InValue(attribute, role);
  const values = base64 === undefined ? (attribute.value ?? []) : [];
  const [inline] = [base64 ?? attribute.inlineBinary].flat();
  const holdsItems =
    (vr === "UN" || vr === "") && !role && Array.isArray(values) && values.some(isItem);
  const isSequence =
    vr === "SQ" || holdsItems || role === "sequence" || role === "count" || role === "lead";
  const isEmpty = Array.isArray(values) && values.length === 0 && typeof inline !== "string";
  const isUnclear = others.length > 0 || inline !== undefined;
  const matters = leadsToVerdict(role) || isSequence || (vr === "UN" && !role);
  if (
    (isEmpty && isUnclear && matters && attribute.bulkDataUri === undefined) ||
    mayHideWanted(others, tree) ||
    (!isSequence && !role && mayHideWanted(values, tree))
  ) {
    throw malformed("A DICOM JSON attribute has a shape that is not understood");
  }
  if (!Array.isArray(values)) {
    if (role || isSequence) throw malformed("A DICOM JSON Value is not an array");
  } else if (values.length === 0 && typeof inline === "string") {
    scanInlineBinary(tree, tag, vr, inline, role);
  } else if (values.length === 0 && attribute.bulkDataUri !== undefined) {
    if (role) tree.add({ kind: "withheld", tag }, role);
  } else if (isSequence) {
    if (role === "value") throw malformed("A value is stored as a sequence");
    tree.openSequence(tag);
    for (const item of values) {
      tree.openItem();
      scanJson(tree, item ?? {});
      tree.closeItem();
    }
    tree.closeSequence();
  } else if (role === "length") {
    // Metadata often leaves bulk data out with no trace, so no value means no known length.
    if (values.length === 0) tree.add({ kind: "withheld", tag }, role);
    else addBytes(tree, tag, Buffer.from(new Float32Array(values.map(toFloat)).buffer));
  } else if (role) {
    tree.add({ kind: "json", tag, vr, values: values.map(toPrimitive) }, role);
  } else {
    const path = tree.asidePath(tag);
    if (path) tree.setAside(path, { kind: "json", tag, vr, values: values.map(toPrimitive) });
  }
}

function addBytes(tree: TreeBuilder, tag: number, littleEndian: Buffer): void {
  tree.addLength(tag, littleEndian.length, 0)?.push(littleEndian);
}

/** JSON has no NaN, so writers use null or a word. What is no number counts as infinite: a fault. */
function toFloat(value: unknown): number {
  if (typeof value === "number") return value;
  if (value === null) return NaN;
  if (typeof value !== "string") return Infinity;
  return /^[+-]?nan$/i.test(value) ? NaN : (parseDecimalString(value).value ?? Infinity);
}

function isItem(value: unknown): boolean {
  return isRecord(value) && Object.keys(value).some((key) => TAG_KEY.test(key));
}

function toPrimitive(value: unknown): string | number | null {
  if (value === null || typeof value === "string" || typeof value === "number") return value;
  return `(${Array.isArray(value) ? "array" : typeof value})`;
}

/** Inline bytes are read as the implicit-VR element that they once were. */
function scanInlineBinary(
  tree: TreeBuilder,
  tag: number,
  vr: string,
  base64: string,
  role: Role | undefined,
): void {
  if (role === "length") return addBytes(tree, tag, Buffer.from(base64, "base64"));
  if (!role && vr !== "UN" && vr !== "SQ" && vr !== "") return;
  const value = Buffer.from(base64, "base64");
  const header = Buffer.alloc(8);
  header.writeUInt16LE(tag >>> 16, 0);
  header.writeUInt16LE(tag & 0xffff, 2);
  header.writeUInt32LE(value.length, 4);
  const scanner = new Scanner(tree, { explicitVr: false, littleEndian: true }, 0);
  scanner.push(header);
  scanner.push(value);
  scanner.end();
}
