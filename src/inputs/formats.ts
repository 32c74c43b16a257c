// Tells a file's format from its bytes. The name plays no part.
import { isPart10, looksLikeDicom } from "../dicom/file-header";
import { boundaryOf } from "../support/multipart";
import { decodeTextFile } from "../support/text";
import type { OpenFile } from "./open-file";

export type Format =
  | { kind: "dicom" | "other" | "zip" | "gzip" | "tar" | "http" }
  | { kind: "multipart"; boundary: string }
  | { kind: "unsupported"; message: string };

/** How many bytes `formatOf` looks at. */
export const HEAD_BYTES = 8192;

const UNPACK = "Unpack it, and check the folder";
const GET_FILE = "Check the DICOM file itself";

// prettier-ignore
const UNREAD_PACKINGS: [signature: string, name: string][] = [
  ["7z\xbc\xaf\x27\x1c", "a 7z archive"],
  ["Rar!\x1a\x07", "a RAR archive"],
  ["\xfd7zXZ\0", "an xz file"],
  ["\x28\xb5\x2f\xfd", "a Zstandard file"],
  ["\x04\x22\x4d\x18", "an LZ4 file"],
  ["\x1f\x9d\x90", "a Unix compress (.Z) file"],
];

// prettier-ignore
const UNREAD_TEXTS: [patterns: RegExp[], name: string, advice: string][] = [
  [[/^BZh[1-9]1AY&SY/], "a bzip2 file", UNPACK],
  [[/^\s*</, /<(?:\w+:)?(?:NativeDicomModel|DicomAttribute)[\s>]|<data-set\s+xfer=|<meta-header\s+xfer=|<attr\s+tag="[0-9A-Fa-f]{8}"/], "DICOM XML", `${GET_FILE}, or its DICOM JSON`],
  [[/^\s*(?:\[\s*)?\{\s*"[0-9A-Fa-f]{4},[0-9A-Fa-f]{4}"\s*:/], "Orthanc's /tags JSON", `${GET_FILE}, from /instances/ID/file`],
  [[/^\s*\{\s*"[A-Z]\w*"\s*:/, /"(?:Referenced)?SOPClassUID"\s*:\s*"/, /"(?:Referenced)?SOPInstanceUID"\s*:\s*"/], "JSON with keywords for keys, like Orthanc's /simplified-tags", GET_FILE],
  [[/^\s*[[{]/, /"[0-9A-Fa-f]{8}"\s*:\s*\{\s*"(?:vr|Value)"/], "DICOM JSON inside other JSON", `${GET_FILE}, or the DICOM JSON alone`],
];

const ZIP_STARTS = ["PK\x03\x04", "PK\x05\x06", "PK\x07\x08PK", "PK00PK"];
const TAR = { block: 512, magicAt: 257, sumAt: 148, sumBytes: 8 };
const FIRST_PART =
  /(?:^|\n)--([!-~][ -~]{0,199})\r?\n((?:[\w-]+:[^\n]*\n(?:[ \t][^\n]*\n)*)*)\r?\n/;

function unsupported(name: string, advice: string): Format {
  return {
    kind: "unsupported",
    message: `This is ${name}, which matrixwatch does not read. ${advice}`,
  };
}

/** The oldest format has no magic word, only the checksum of its header. */
function isTar(head: Buffer, text: string): boolean {
  if (/^ustar(?:\0| {2}\0)/.test(text.slice(TAR.magicAt, TAR.magicAt + 8))) return true;
  const field = text.slice(TAR.sumAt, TAR.sumAt + TAR.sumBytes);
  if (head.length < TAR.block || !/^ *[0-7]+[ \0]+$/.test(field)) return false;
  const blanked = Buffer.from(head.subarray(0, TAR.block)).fill(
    " ",
    TAR.sumAt,
    TAR.sumAt + TAR.sumBytes,
  );
  return blanked.reduce((sum, byte) => sum + byte) === parseInt(field, 8);
}

/** A line that starts with two dashes is common in text, so the part must prove itself. */
function multipartBoundary(head: Buffer, text: string): string | undefined {
  const part = FIRST_PART.exec(text);
  if (!part) return undefined;
  const [whole, line = "", headers = ""] = part;
  const before = text.slice(0, part.index);
  if (before.includes("\0")) return undefined;
  const boundary = line.trimEnd();
  const declared = /^content-type:(.*(?:\r?\n[ \t].*)*)/im.exec(before)?.[1] ?? "";
  const proven =
    boundaryOf(declared) === boundary ||
    (before.trim() === "" && /^content-/im.test(headers)) ||
    (before.length < 1024 && /^content-type:\s*application\/dicom/im.test(headers)) ||
    looksLikeDicom(head.subarray(part.index + whole.length));
  return proven ? boundary : undefined;
}

export function formatOf(bytes: Buffer): Format {
  if (isPart10(bytes)) return { kind: "dicom" };
  const head = bytes.subarray(0, HEAD_BYTES);
  const text = head.toString("latin1");
  if (ZIP_STARTS.some((start) => text.startsWith(start))) return { kind: "zip" };
  if (text.startsWith("\x1f\x8b\x08")) return { kind: "gzip" };
  if (isTar(head, text)) return { kind: "tar" };
  if (/^HTTP\/\d(?:\.\d)? \d{3}/.test(text)) return { kind: "http" };
  const packing = UNREAD_PACKINGS.find(([signature]) => text.startsWith(signature));
  if (packing) return unsupported(packing[1], UNPACK);
  const boundary = multipartBoundary(head, text);
  if (boundary) return { kind: "multipart", boundary };
  if (looksLikeDicom(head)) return { kind: "dicom" };
  const decoded = decodeTextFile(head);
  const known = UNREAD_TEXTS.find(([patterns]) => patterns.every((one) => one.test(decoded)));
  return known ? unsupported(known[1], known[2]) : { kind: "other" };
}

/** ISO 9660 and UDF, after their 32 KiB for the system. */
const DISC = { at: 32769, signatures: ["CD001", "BEA01"] };

/** For a file whose first bytes show nothing. A ZIP that unpacks itself shows only at its end. */
export function formatFurtherIn(file: OpenFile): Format {
  if (DISC.signatures.includes(file.read(DISC.at, 5).toString("latin1")))
    return unsupported("a disc image (ISO)", UNPACK);
  return { kind: zipEndIn(file) ? "zip" : "other" };
}

const ZIP_END = { signature: "PK\x05\x06", bytes: 22, commentLengthAt: 20, longestComment: 0xffff };

/** Zeros and line ends, which transfers and block devices add after a ZIP. */
export function isPadding(byte: number): boolean {
  return byte <= 0x20;
}

/** The offset just after a ZIP's end record, if the file closes with one and some padding. */
export function zipEndIn(file: OpenFile): number | undefined {
  const start = Math.max(0, file.size - ZIP_END.bytes - ZIP_END.longestComment);
  const tail = file.read(start, file.size - start);
  const at = tail.lastIndexOf(ZIP_END.signature);
  if (at < 0 || at + ZIP_END.bytes > tail.length) return undefined;
  const end = at + ZIP_END.bytes + tail.readUInt16LE(at + ZIP_END.commentLengthAt);
  return end <= tail.length && tail.subarray(end).every(isPadding) ? start + end : undefined;
}
