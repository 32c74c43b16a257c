// Reads a ZIP on disk through its central directory, which leads straight to any member.
import { RandomAccessReader, fromRandomAccessReaderPromise } from "yauzl";
import { ReadError } from "../dicom/read-error";
import { codeOf, messageOf } from "../support/errors";
import { ByteReader } from "./byte-reader";
import { damaged } from "./container";
import type { Entry, Expansion } from "./container";
import { zipEndIn } from "./formats";
import type { OpenFile } from "./open-file";
import { contentsOf, isFolder, nameOf, readLocalHeader, refusalOf, Signature } from "./zip-member";
import type { ZipMember } from "./zip-member";
import { END_BYTES, zipStreamEntries } from "./zip-stream";

/** The end record, and the two that ZIP64 puts before it. */
const END_RECORDS_BYTES = END_BYTES + 56 + 20;

class DirectoryReader extends RandomAccessReader {
  constructor(private readonly file: OpenFile) {
    super();
  }

  override read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
    callback: (error: Error | null, bytesRead?: number) => void,
  ): void {
    try {
      process.nextTick(callback, null, this.file.read(position, length).copy(buffer, offset));
    } catch (error) {
      process.nextTick(callback, error);
    }
  }
}

type Listed = Required<ZipMember> & { offset: number };

/** Throws a ReadError where the directory is damaged, or does not list all members. */
async function* listed(file: OpenFile): AsyncGenerator<Listed> {
  const end = zipEndIn(file);
  if (!end)
    throw damaged(
      "ZIP file",
      "it does not end with a central directory, so it is cut short or has bytes added",
    );
  try {
    const options = {
      lazyEntries: true,
      autoClose: false,
      decodeStrings: false,
      validateEntrySizes: false,
    };
    const zip = await fromRandomAccessReaderPromise(new DirectoryReader(file), end, options);
    for await (const entry of zip.eachEntry()) {
      const { generalPurposeBitFlag: flags, compressedSize, uncompressedSize: size } = entry;
      yield {
        name: nameOf(flags, entry.fileNameRaw, entry.extraFields),
        flags,
        method: entry.compressionMethod,
        totals: { crc: entry.crc32, compressedSize, size },
        offset: entry.relativeOffsetOfLocalHeader,
      };
    }
    if (
      end - zip.comment.length - Number(zip.readEntryCursor) > END_RECORDS_BYTES ||
      startsWith(file, Number(zip.readEntryCursor), Signature.DirectoryEntry)
    )
      throw new Error("it has more entries than it counts");
  } catch (error) {
    if (codeOf(error).startsWith("E") && "syscall" in (error as Error)) throw error;
    throw damaged("ZIP file", `its central directory cannot be read (${messageOf(error)})`);
  }
}

function startsWith(file: OpenFile, offset: number, signature: number): boolean {
  const bytes = file.read(offset, 4);
  return bytes.length === 4 && bytes.readUInt32LE() === signature;
}

async function* contents(
  file: OpenFile,
  member: Listed,
  expansion: Expansion,
): AsyncGenerator<Buffer> {
  const input = file.from(member.offset);
  if (!(await readLocalHeader(input))) throw damaged("ZIP member", "its header cannot be read");
  yield* contentsOf(input, member, expansion);
}

export async function* zipFileEntries(file: OpenFile, expansion: Expansion): AsyncGenerator<Entry> {
  const done = new Set<number>();
  let sound = true;
  try {
    for await (const member of listed(file)) {
      const { name, offset, totals } = member;
      if (isFolder(member)) continue;
      const found = startsWith(file, offset, Signature.Member) && !done.has(offset);
      sound &&= found;
      done.add(offset);
      const error = found
        ? (refusalOf(member) ?? expansion.refusalOf(totals.size))
        : damaged("ZIP file", "this member is not where the central directory says");
      yield error
        ? { name, error }
        : { name, bytes: new ByteReader(contents(file, member, expansion)) };
    }
  } catch (error) {
    if (!(error instanceof ReadError)) throw error;
    sound = false;
    yield { error };
  }
  if (!sound) yield* zipStreamEntries(file.from(0), expansion, done);
}
