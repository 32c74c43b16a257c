// Reads a ZIP from front to back: from a stream, or when its central directory is damaged.
import { ByteReader } from "./byte-reader";
import { cutShort, damaged, faultOf } from "./container";
import type { Entry, Expansion } from "./container";
import { isPadding } from "./formats";
import {
  Signature,
  contentsOf,
  isFolder,
  readLocalHeader,
  refusalOf,
  untilDescriptor,
} from "./zip-member";
import type { ZipMember } from "./zip-member";

const DIRECTORY_ENTRY_BYTES = 46;
export const END_BYTES = 22;
const END64_LOCATOR_BYTES = 20;
const ENTRY_COUNT_AT = 10;
const COUNT_IN_ZIP64 = 0xffff;
const RESUME_AT: number[] = [Signature.Member, Signature.DirectoryEntry, Signature.End];

/** The length of a record that is not a member. Undefined for any other bytes. */
function recordLength(bytes: Buffer): number | undefined {
  if (bytes.length < END_BYTES) return undefined;
  switch (bytes.readUInt32LE()) {
    case Signature.DirectoryEntry:
      if (bytes.length < DIRECTORY_ENTRY_BYTES) return undefined;
      return [28, 30, 32].reduce((sum, at) => sum + bytes.readUInt16LE(at), DIRECTORY_ENTRY_BYTES);
    case Signature.End64:
      return 12 + bytes.readUInt32LE(4);
    case Signature.End64Locator:
      return END64_LOCATOR_BYTES;
    case Signature.End:
      return END_BYTES + bytes.readUInt16LE(20);
    default:
      return undefined;
  }
}

async function skipToNextRecord(input: ByteReader): Promise<void> {
  for (let bytes = await input.peek(4); bytes.length >= 4; bytes = await input.peek(4)) {
    let at = bytes.indexOf("PK");
    for (; at >= 0 && at + 4 <= bytes.length; at = bytes.indexOf("PK", at + 1)) {
      if (RESUME_AT.includes(bytes.readUInt32LE(at))) return void input.take(at);
    }
    input.take(bytes.length - 3);
  }
  input.take(Infinity);
}

/** Leaves the input after the member. Returns false if it could not tell where that is. */
async function* passMember(
  input: ByteReader,
  member: ZipMember,
  expansion: Expansion,
  wanted: boolean,
): AsyncGenerator<Entry, boolean> {
  const { name, totals } = member;
  const start = input.position;
  const error = refusalOf(member);
  const bytes = new ByteReader(
    error ? untilDescriptor(input) : contentsOf(input, member, expansion),
  );
  try {
    // Without its size, only its bytes show that a folder is one.
    const passed = !wanted || (isFolder(member) && (error || (await bytes.peek()).length === 0));
    if (!passed) yield error ? { name, error } : { name, bytes };
    if (totals) return await input.skip(start + totals.compressedSize - input.position);
    await bytes.skip(Infinity);
    return !error;
  } catch (fault) {
    if (wanted) yield { name, error: faultOf(fault) };
    return false;
  } finally {
    await bytes.close();
  }
}

/** `done` holds the offsets of the members that were read through the directory. */
export async function* zipStreamEntries(
  input: ByteReader,
  expansion: Expansion,
  done?: ReadonlySet<number>,
): AsyncGenerator<Entry> {
  let members = 0;
  let unlisted = 0;
  let miscounted = false;
  let ended = false;
  let sound = true;
  while ((await input.peek()).length > 0) {
    const offset = input.position;
    const member = await readLocalHeader(input);
    if (member) {
      members++;
      unlisted++;
      ended = false;
      if (!(yield* passMember(input, member, expansion, !done?.has(offset))))
        await skipToNextRecord(input);
      continue;
    }
    const bytes = await input.peek(DIRECTORY_ENTRY_BYTES);
    const length = recordLength(bytes);
    if (length !== undefined) {
      if (bytes.readUInt32LE() === Signature.DirectoryEntry) unlisted--;
      if (bytes.readUInt32LE() === Signature.End) {
        const counted = bytes.readUInt16LE(ENTRY_COUNT_AT);
        miscounted ||= counted !== COUNT_IN_ZIP64 && counted !== members % (COUNT_IN_ZIP64 + 1);
        [ended, members] = [true, 0];
      }
      if (!(await input.skip(length))) ended = false;
      continue;
    }
    const padding = ended ? bytes.findIndex((byte) => !isPadding(byte)) : 0;
    if (padding !== 0) {
      input.take(padding < 0 ? bytes.length : padding);
      continue;
    }
    // A ZIP that was to be split, and was not, opens with a mark of four bytes.
    const isMark = offset === 0 && bytes.indexOf("PK\x03\x04") === 4;
    input.take(1);
    await skipToNextRecord(input);
    const isCut = !ended && (await input.peek()).length === 0;
    if (isMark || isCut || !sound) continue;
    sound = false;
    if (!done) yield { error: damaged("ZIP file", `no record starts at byte ${offset}`) };
  }
  if (done || !sound) return;
  if (!ended) throw cutShort("ZIP file");
  if (unlisted !== 0 || miscounted)
    throw damaged("ZIP file", "its central directory does not match its members");
}
