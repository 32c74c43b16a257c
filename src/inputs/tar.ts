// The members of a tar file: ustar, pax, GNU and the old format.
import { Header } from "tar/header";
import { Pax } from "tar/pax";
import { MIB } from "../dicom/limits";
import { ReadError, tooLarge } from "../dicom/read-error";
import { ByteReader } from "./byte-reader";
import { cutShort, damaged } from "./container";
import type { Entry } from "./container";

const BLOCK_BYTES = 512;
const ZERO_BLOCK = Buffer.alloc(BLOCK_BYTES);
const FILES = ["File", "OldFile", "ContiguousFile", "Unsupported"];
const PAX_HEADERS = ["ExtendedHeader", "OldExtendedHeader"];
const LONG_NAMES = ["NextFileHasLongPath", "OldGnuLongPath"];
const cut = (): ReadError => cutShort("tar file");

/** What the headers before a member say about it. */
interface Extended {
  path?: string;
  size?: number;
  sparse?: boolean;
}

function decode(block: Buffer): Header | undefined {
  try {
    const header = new Header(block);
    return header.cksumValid ? header : undefined;
  } catch {
    return undefined;
  }
}

async function readExtended(input: ByteReader, type: string, size: number): Promise<Extended> {
  if (size > MIB) throw tooLarge("A header in the tar file", MIB);
  const text = (await input.peek(size)).toString("utf8", 0, size);
  if (LONG_NAMES.includes(type)) return { path: text.split("\0", 1)[0] };
  const pax = Pax.parse(text);
  return {
    ...(pax.path !== undefined && { path: String(pax.path) }),
    ...(pax.size !== undefined && { size: pax.size }),
    sparse: text.includes(" GNU.sparse."),
  };
}

/** Reads on after the end mark and after a damaged header, so that no member is left out. */
export async function* tarEntries(input: ByteReader): AsyncGenerator<Entry> {
  let extended: Extended = {};
  let last: "member" | "end-mark" | "damage" = "member";
  while ((await input.peek(BLOCK_BYTES)).length >= BLOCK_BYTES) {
    const block = input.take(BLOCK_BYTES);
    if (block.equals(ZERO_BLOCK)) {
      if (last === "member") last = "end-mark";
      continue;
    }
    const header = decode(block);
    const size = extended.size ?? header?.size ?? 0;
    if (!header || !Number.isSafeInteger(size) || size < 0) {
      const cause = `the header at byte ${input.position - BLOCK_BYTES} cannot be read`;
      if (last !== "damage") yield { error: damaged("tar file", cause) };
      [last, extended] = ["damage", {}];
      continue;
    }
    last = "member";
    const end = input.position + Math.ceil(size / BLOCK_BYTES) * BLOCK_BYTES;
    const name = extended.path ?? header.path ?? "";
    const error = cut();
    if (PAX_HEADERS.includes(header.type) || LONG_NAMES.includes(header.type)) {
      extended = { ...extended, ...(await readExtended(input, header.type, size)) };
    } else if (header.type !== "NextFileHasLongLinkpath") {
      if (extended.sparse || header.type === "SparseFile") {
        const cause =
          "The member is stored as a sparse file. Unpack the tar file, and check the folder";
        yield { name, error: new ReadError("unsupported", cause) };
      } else if (FILES.includes(header.type)) {
        yield { name, bytes: new ByteReader(input.next(size, () => error)) };
      }
      extended = {};
    }
    if (!(await input.skip(end - input.position))) throw error;
  }
  if (last === "member") throw cut();
}
