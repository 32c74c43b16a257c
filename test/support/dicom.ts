// A DICOM writer that shares no code with the reader under test, and writes faults as readily as sound files.
import { deflateRawSync } from "node:zlib";

export type Element = [tag: number, vr: string, value: string | Buffer | number[] | DataSet[]];
export type DataSet = Element[];

export interface Encoding {
  syntax?: keyof typeof SYNTAXES;
  undefinedLengths?: boolean;
  /** Defaults to a preamble and file meta information. */
  header?: "none" | "meta-only";
  /** The transfer syntax that the header claims, if not the true one. */
  claims?: string;
}

export const SYNTAXES = {
  explicit: "1.2.840.10008.1.2.1",
  implicit: "1.2.840.10008.1.2",
  big: "1.2.840.10008.1.2.2",
  deflated: "1.2.840.10008.1.2.1.99",
};
const LONG_VRS = ["OB", "OD", "OF", "OL", "OW", "SQ", "UC", "UN", "UR", "UT"];
const NUMBERS = {
  FD: ["Double", 8],
  FL: ["Float", 4],
  OF: ["Float", 4],
  UL: ["UInt32", 4],
  US: ["UInt16", 2],
};

function numbers(vr, values, big) {
  const [type, width] = NUMBERS[vr];
  const bytes = Buffer.alloc(width * values.length);
  values.forEach((value, i) => bytes[`write${type}${big ? "BE" : "LE"}`](value, i * width));
  return bytes;
}

export function elementHeader(tag, vr, length, { syntax = "explicit" }: Encoding = {}) {
  const big = syntax === "big";
  const name = numbers("US", [tag >>> 16, tag & 0xffff], big);
  if (syntax === "implicit" || !vr) return Buffer.concat([name, numbers("UL", [length], big)]);
  return LONG_VRS.includes(vr)
    ? Buffer.concat([name, Buffer.from(`${vr}\0\0`), numbers("UL", [length], big)])
    : Buffer.concat([name, Buffer.from(vr), numbers("US", [length], big)]);
}

function enclose(tag, vr, body, endTag, encoding) {
  return encoding.undefinedLengths
    ? Buffer.concat([
        elementHeader(tag, vr, 0xffffffff, encoding),
        body,
        elementHeader(endTag, "", 0, encoding),
      ])
    : Buffer.concat([elementHeader(tag, vr, body.length, encoding), body]);
}

export function encodeItems(items: DataSet[], encoding: Encoding) {
  return Buffer.concat(
    items.map((item) =>
      enclose(0xfffee000, "", encodeDataSet(item, encoding), 0xfffee00d, encoding),
    ),
  );
}

export function encodeElement([tag, vr, value]: Element, encoding: Encoding = {}) {
  if (vr === "SQ")
    return enclose(tag, vr, encodeItems(value as DataSet[], encoding), 0xfffee0dd, encoding);
  let bytes = Array.isArray(value)
    ? numbers(vr, value, encoding.syntax === "big")
    : Buffer.from(value as string, "latin1");
  if (bytes.length % 2)
    bytes = Buffer.concat([bytes, Buffer.from(vr === "UI" || vr === "OB" ? "\0" : " ")]);
  return Buffer.concat([elementHeader(tag, vr, bytes.length, encoding), bytes]);
}

export function encodeDataSet(dataSet: DataSet, encoding: Encoding = {}) {
  return Buffer.concat(
    dataSet.toSorted((a, b) => a[0] - b[0]).map((element) => encodeElement(element, encoding)),
  );
}

export function valueOf(dataSet: DataSet, tag) {
  return dataSet.find((element) => element[0] === tag)?.[2] as string;
}

export function fileHeader(
  dataSet: DataSet,
  { syntax = "explicit", header, claims }: Encoding = {},
) {
  if (header === "none") return Buffer.alloc(0);
  const meta = encodeDataSet([
    [0x00020001, "OB", Buffer.from([0, 1])],
    [0x00020002, "UI", valueOf(dataSet, 0x00080016) ?? ""],
    [0x00020003, "UI", valueOf(dataSet, 0x00080018) ?? ""],
    [0x00020010, "UI", claims ?? SYNTAXES[syntax]],
    [0x00020012, "UI", "2.25.1"],
  ]);
  const preamble = header === "meta-only" ? [] : [Buffer.alloc(128), Buffer.from("DICM")];
  return Buffer.concat([...preamble, encodeElement([0x00020000, "UL", [meta.length]]), meta]);
}

export function encode(dataSet: DataSet, encoding: Encoding = {}) {
  const body = encodeDataSet(dataSet, encoding);
  return Buffer.concat([
    fileHeader(dataSet, encoding),
    encoding.syntax === "deflated" ? deflateRawSync(body) : body,
  ]);
}

/** PS3.18 F.2. Decimal strings stay strings unless `asNumbers`. */
export function toJson(dataSet: DataSet, asNumbers = false) {
  const attribute = ([, vr, value]: Element) => {
    if (value.length === 0) return { vr };
    if (Buffer.isBuffer(value)) return { vr, InlineBinary: value.toString("base64") };
    if (vr === "SQ")
      return { vr, Value: (value as DataSet[]).map((item) => toJson(item, asNumbers)) };
    if (Array.isArray(value)) return { vr, Value: value };
    const parts = value
      .split("\\")
      .map((part) => (part === "" ? null : vr === "DS" && asNumbers ? Number(part) : part));
    return { vr, Value: vr === "PN" ? [{ Alphabetic: value }] : parts };
  };
  return Object.fromEntries(
    dataSet.map((element) => [
      element[0].toString(16).toUpperCase().padStart(8, "0"),
      attribute(element),
    ]),
  );
}
