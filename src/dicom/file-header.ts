// Tells what kind of DICOM a file is, and where its data set starts.
import { constants, inflateRawSync } from "node:zlib";
import { decodeTextFile, trim } from "../support/text";
import type { Value } from "./data-set";
import { LIMITS } from "./limits";
import { ReadError, tooLarge } from "./read-error";
import { PREAMBLE_BYTES } from "./framing";
import type { Encoding } from "./framing";
import { shortValue } from "./recent-values";
import { Tag } from "./tags";
import { VrForm, isDefinedVr, looksLikeVr, vrCode, vrForm } from "./vr";

export type FileHeader =
  | { format: "json" }
  | { format: "deflated"; start: number; meta: Value[] }
  | { format: "plain"; start: number; meta: Value[]; encoding: Encoding };

/** Enough to see a preamble, or the first key of DICOM JSON in UTF-16. */
const SNIFF_BYTES = 512;
const DICM = Buffer.from("DICM").readUInt32BE();
const DICOM_JSON_START = /^\s*(?:\[\s*)?\{\s*"[0-9A-Fa-f]{8}"\s*:/;
const DEFLATED = ["1.2.840.10008.1.2.1.99", "1.2.840.10008.1.2.4.95", "1.2.840.10008.1.2.4.205"];
const UI = vrCode("UI");
const KEPT_META: number[] = [
  Tag.MediaStorageSOPClassUID,
  Tag.MediaStorageSOPInstanceUID,
  Tag.TransferSyntaxUID,
];
const ZLIB_HEADERS = [0x7801, 0x785e, 0x789c, 0x78da];

/** Judged from the first element's eight bytes, because headers misstate the transfer syntax. */
export function sniffEncoding(bytes: Buffer, at = 0): Encoding {
  const group = bytes.readUInt16LE(at);
  const explicitVr =
    isDefinedVr(bytes.readUInt16BE(at + 4)) ||
    (group === 8 && bytes.readUInt16LE(at + 2) <= 0x80 && looksLikeVr(bytes.readUInt32BE(at + 4)));
  const swapped = bytes.readUInt16BE(at);
  // A data set starts with a low group, nearly always 0008.
  return { explicitVr, littleEndian: !(explicitVr && swapped < group && swapped < 0x100) };
}

function firstGroup(bytes: Buffer, at: number): number {
  return sniffEncoding(bytes, at).littleEndian ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at);
}

function looksLikeElement(bytes: Buffer, at: number): boolean {
  const length = bytes.readUInt32LE(at + 4);
  return sniffEncoding(bytes, at).explicitVr || length < 0x10000 || length === 0xffffffff;
}

/** Deflated bytes can look like an element by chance, so only inflating them tells. */
function inflatesToDataSet(bytes: Buffer): boolean {
  try {
    return looksLikeBareDataSet(inflateRawSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }));
  } catch {
    return false;
  }
}

/** Without the "DICM" prefix the evidence is thin, so only the usual openings count. */
function looksLikeBareDataSet(bytes: Buffer): boolean {
  if (bytes.length < 8 || !looksLikeElement(bytes, 0)) return false;
  const group = firstGroup(bytes, 0);
  if (sniffEncoding(bytes).explicitVr) return group > 0 && group <= 0x70;
  const element = bytes.readUInt16LE(2);
  if (group === 0) return element === 0 && bytes.readUInt32LE(4) === 4;
  return (group === 2 && element <= 0x10) || (group === 8 && element <= 0x80);
}

function looksLikeJson(bytes: Buffer): boolean {
  return DICOM_JSON_START.test(decodeTextFile(bytes.subarray(0, SNIFF_BYTES)));
}

/** A preamble, "DICM" and file meta information: DICOM, whatever the preamble looks like. */
export function isPart10(bytes: Buffer): boolean {
  return (
    bytes.length >= PREAMBLE_BYTES + 6 &&
    bytes.readUInt32BE(PREAMBLE_BYTES) === DICM &&
    bytes.readUInt16LE(PREAMBLE_BYTES + 4) === 2
  );
}

function findPrefix(bytes: Buffer): number | undefined {
  if (isPart10(bytes)) return PREAMBLE_BYTES;
  const at = [0, PREAMBLE_BYTES].find(
    (i) => i + 4 <= bytes.length && bytes.readUInt32BE(i) === DICM,
  );
  // Without a header, the four letters can stand there in a value.
  return at && (looksLikeBareDataSet(bytes) || looksLikeJson(bytes)) ? undefined : at;
}

/** Whether a file that starts with these bytes is worth reading as DICOM or DICOM JSON. */
export function looksLikeDicom(bytes: Buffer): boolean {
  return findPrefix(bytes) !== undefined || looksLikeBareDataSet(bytes) || looksLikeJson(bytes);
}

/**
 * Reads up to where the data set starts. Returns the number of bytes that it needs when `bytes`
 * is too short and more may come.
 */
export function readFileHeader(bytes: Buffer, complete: boolean): FileHeader | number {
  if (bytes.length < SNIFF_BYTES && !complete) return SNIFF_BYTES;
  const prefixAt = findPrefix(bytes);
  if (prefixAt === undefined) {
    if (looksLikeJson(bytes)) return { format: "json" };
    if (!looksLikeBareDataSet(bytes)) {
      const cause = bytes.length === 0 ? "it is empty" : "no DICM prefix, data set or DICOM JSON";
      throw new ReadError("not-dicom", `Not DICOM: ${cause}`);
    }
  }
  return readMeta(bytes, prefixAt === undefined ? 0 : prefixAt + 4, complete);
}

function readMeta(bytes: Buffer, from: number, complete: boolean): FileHeader | number {
  const meta: Value[] = [];
  let at = from;
  let tag: number | undefined;
  let offset = from;
  const need = (length: number): number => {
    if (!complete) return length;
    throw new ReadError("truncated", "The data ends in the file meta information", { tag, offset });
  };
  for (;;) {
    if (bytes.length < at + 8) return need(at + 8);
    if (bytes.readUInt16LE(at) !== 2) break;
    tag = 0x20000 + bytes.readUInt16LE(at + 2);
    offset = at;
    const form = vrForm(bytes.readUInt16BE(at + 4));
    const start = at + (form === VrForm.Long ? 12 : 8);
    if (bytes.length < start) return need(start);
    at =
      start + (form === VrForm.Short ? bytes.readUInt16LE(at + 6) : bytes.readUInt32LE(start - 4));
    if (at > LIMITS.valueBytes) {
      throw tooLarge("The file meta information", LIMITS.valueBytes, { tag, offset });
    }
    if (bytes.length < at) return need(at + 8);
    if (KEPT_META.includes(tag)) meta.push(shortValue(tag, UI, bytes, start, at));
  }
  const plain: FileHeader = {
    format: "plain",
    start: at,
    meta,
    encoding: sniffEncoding(bytes, at),
  };
  if (looksLikeElement(bytes, at) && firstGroup(bytes, at) === 8) return plain;
  // PS3.5 A.5 asks for raw deflate, but some writers leave zlib's two header bytes on.
  const start = at + (ZLIB_HEADERS.includes(bytes.readUInt16BE(at)) ? 2 : 0);
  if (bytes.length < start + SNIFF_BYTES && !complete) return start + SNIFF_BYTES;
  const syntax = meta.findLast((value) => value.tag === Tag.TransferSyntaxUID);
  const deflated =
    (syntax?.kind === "stored" && DEFLATED.includes(trim(syntax.bytes, " \0"))) ||
    !looksLikeElement(bytes, at) ||
    inflatesToDataSet(bytes.subarray(start, start + SNIFF_BYTES));
  return deflated ? { format: "deflated", start, meta } : plain;
}
