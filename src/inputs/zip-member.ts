// One member of a ZIP file: its local header, and its bytes under their checksum (APPNOTE 4.3).
import { crc32 } from "node:zlib";
import { getFileNameLowLevel, parseExtraFields } from "yauzl";
import type { ExtraField } from "yauzl";
import { ReadError } from "../dicom/read-error";
import { ByteReader } from "./byte-reader";
import { cutShort, damaged } from "./container";
import type { Expansion } from "./container";
import { inflateRaw } from "./inflate";

/** The four bytes that open each kind of record, read in little endian. */
export const Signature = {
  Member: 0x04034b50,
  Descriptor: 0x08074b50,
  DirectoryEntry: 0x02014b50,
  End: 0x06054b50,
  End64: 0x06064b50,
  End64Locator: 0x07064b50,
} as const;

export interface ZipMember {
  name: string;
  flags: number;
  method: number;
  /** Undefined where a descriptor after the data gives them. */
  totals?: Totals;
}

interface Totals {
  crc: number;
  compressedSize: number;
  size: number;
}

const HEADER_BYTES = 30;
const LONGEST_DESCRIPTOR_BYTES = 24;
const DESCRIPTOR = Buffer.from("PK\x07\x08", "latin1");
const Flag = { Encrypted: 0x1, Descriptor: 0x8, Utf8: 0x800 } as const;
const [STORED, DEFLATED] = [0, 8];
const METHODS: Record<number, string> = {
  9: "Deflate64",
  12: "bzip2",
  14: "LZMA",
  93: "Zstandard",
  95: "xz",
  98: "PPMd",
};
const ZIP64_FIELD = 1;
const IN_ZIP64_FIELD = 0xffffffff;

export function nameOf(flags: number, name: Buffer, fields: ExtraField[]): string {
  // Many writers store UTF-8 and do not set its flag.
  const isUtf8 = !name.toString().includes("\ufffd");
  return getFileNameLowLevel(isUtf8 ? flags | Flag.Utf8 : flags, name, fields, false);
}

export function isFolder({ name, totals }: ZipMember): boolean {
  return name.endsWith("/") && !totals?.size;
}

function extraFields(bytes: Buffer): ExtraField[] {
  try {
    return parseExtraFields(bytes);
  } catch {
    // Some writers pad this space with bytes that are no fields.
    return [];
  }
}

/** Consumes a local header. Undefined, with nothing consumed, where none starts. */
export async function readLocalHeader(input: ByteReader): Promise<ZipMember | undefined> {
  const fixed = await input.peek(HEADER_BYTES);
  if (fixed.length < HEADER_BYTES || fixed.readUInt32LE() !== Signature.Member) return undefined;
  const nameEnd = HEADER_BYTES + fixed.readUInt16LE(26);
  const end = nameEnd + fixed.readUInt16LE(28);
  if ((await input.peek(end)).length < end) return undefined;
  const header = input.take(end);
  const flags = header.readUInt16LE(6);
  const fields = extraFields(header.subarray(nameEnd));
  const name = nameOf(flags, header.subarray(HEADER_BYTES, nameEnd), fields);
  const method = header.readUInt16LE(8);
  if (flags & Flag.Descriptor) return { name, flags, method };
  const wide = fields.find(({ id }) => id === ZIP64_FIELD)?.data ?? Buffer.alloc(0);
  let wideAt = 0;
  const sizeAt = (at: number): number =>
    header.readUInt32LE(at) === IN_ZIP64_FIELD && wideAt + 8 <= wide.length
      ? Number(wide.readBigUInt64LE((wideAt += 8) - 8))
      : header.readUInt32LE(at);
  const totals = { crc: header.readUInt32LE(14), size: sizeAt(22), compressedSize: sizeAt(18) };
  return { name, flags, method, totals };
}

/** Why a member's bytes cannot be had, if its header tells. */
export function refusalOf({ flags, method }: ZipMember): ReadError | undefined {
  if (flags & Flag.Encrypted) {
    const cause = "The ZIP member is encrypted. Unpack it with its password, and check the folder";
    return new ReadError("encrypted", cause);
  }
  if (method === STORED || method === DEFLATED) return undefined;
  return new ReadError(
    "unsupported",
    `The ZIP member is compressed with ${METHODS[method] ?? `method ${method}`}, which matrixwatch does not read. Unpack it, and check the folder`,
  );
}

/** Data of unknown length ends at the descriptor that states the length so far. */
export async function* untilDescriptor(input: ByteReader): AsyncGenerator<Buffer, void, void> {
  const start = input.position;
  // The signature, the checksum and the low half of the compressed size.
  const needed = 12;
  for (;;) {
    const bytes = await input.peek(needed);
    if (bytes.length < needed) throw cutShort("ZIP member");
    const last = bytes.length - needed;
    let at = bytes.indexOf(DESCRIPTOR);
    for (; at >= 0 && at <= last; at = bytes.indexOf(DESCRIPTOR, at + 1)) {
      if (bytes.readUInt32LE(at + 8) === (input.position - start + at) % 2 ** 32)
        return yield input.take(at);
    }
    yield input.take(last + 1);
  }
}

/** Its signature is optional and its sizes have either width, so each form is tried. */
async function takeDescriptor(input: ByteReader, seen: Totals): Promise<Totals | undefined> {
  const bytes = await input.peek(LONGEST_DESCRIPTOR_BYTES);
  const at = bytes.subarray(0, 4).equals(DESCRIPTOR) ? 4 : 0;
  for (const width of [8, 4]) {
    const end = at + 4 + 2 * width;
    const states = (offset: number, size: number): boolean =>
      width === 8
        ? bytes.readBigUInt64LE(offset) === BigInt(size)
        : bytes.readUInt32LE(offset) === size % 2 ** 32;
    if (end > bytes.length) continue;
    if (states(at + 4, seen.compressedSize) && states(at + 4 + width, seen.size))
      return { ...seen, crc: input.take(end).readUInt32LE(at) };
  }
  if (bytes.length < LONGEST_DESCRIPTOR_BYTES) throw cutShort("ZIP member");
  return undefined;
}

/** Throws at the end if the bytes are not those that were packed. */
export async function* contentsOf(
  input: ByteReader,
  { method, totals }: ZipMember,
  expansion: Expansion,
): AsyncGenerator<Buffer> {
  const start = input.position;
  const packed = totals && input.next(totals.compressedSize, () => cutShort("ZIP member"));
  const chunks =
    method === STORED
      ? (packed ?? untilDescriptor(input))
      : inflateRaw(packed ? new ByteReader(packed) : input, expansion);
  let crc = 0;
  let size = 0;
  for await (const chunk of chunks) {
    if (method === STORED) expansion.add(chunk.length);
    if (chunk.length > 0) crc = crc32(chunk, crc);
    size += chunk.length;
    if (totals && size > totals.size) break;
    yield chunk;
  }
  const stated =
    totals ?? (await takeDescriptor(input, { crc, size, compressedSize: input.position - start }));
  if (stated?.size !== size) throw damaged("ZIP member", "its size is not the stated one");
  if (stated.crc !== crc) throw damaged("ZIP member", "its CRC checksum is wrong");
}
