// Opens an input, and each container inside it, down to the members that are no containers.
import { ReadError } from "../dicom/read-error";
import { ByteReader } from "./byte-reader";
import { CONTAINER_LIMITS, Expansion, cutShort, faultOf } from "./container";
import type { Entry } from "./container";
import type { Input } from "./files";
import { HEAD_BYTES, formatFurtherIn, formatOf } from "./formats";
import type { Format } from "./formats";
import { gunzip } from "./inflate";
import { multipartEntries, takeHeaders } from "./multipart";
import { OpenFile } from "./open-file";

/** Between a container's source and its member's name. */
export const SEPARATOR = "!/";

interface Place {
  source: string;
  named: boolean;
  /** How many containers are around it. */
  depth: number;
  /** The office document around it. */
  document?: Pick<Place, "source" | "named">;
}

/** `bytes` is valid until the next leaf is asked for. */
export type Leaf = Place & ({ bytes: ByteReader; isDicom: boolean } | { error: ReadError });

interface Walk {
  expansion: Expansion;
  wants: (source: string) => boolean;
}

/** The first member of a Microsoft Office, OpenDocument or EPUB file. */
const DOCUMENT_START = /^(?:\[Content_Types\]\.xml$|mimetype$|(?:_rels|docProps|word|xl|ppt)\/)/;

/** The libraries for ZIP and tar are loaded only when such a file turns up. */
async function entriesOf(
  format: Format,
  bytes: ByteReader,
  { expansion }: Walk,
  file?: OpenFile,
): Promise<AsyncIterable<Entry>> {
  if (format.kind === "multipart") return multipartEntries(bytes, format.boundary);
  if (format.kind === "tar") return (await import("./tar")).tarEntries(bytes);
  return file
    ? (await import("./zip-file")).zipFileEntries(file, expansion)
    : (await import("./zip-stream")).zipStreamEntries(bytes, expansion);
}

async function* members(
  container: Place,
  entries: AsyncIterable<Entry>,
  walk: Walk,
): AsyncGenerator<Leaf> {
  let { document } = container;
  let first = true;
  for await (const entry of entries) {
    walk.expansion.add(CONTAINER_LIMITS.memberBytes);
    if (first && DOCUMENT_START.test(entry.name ?? "")) document ??= container;
    first = false;
    const source = container.source + (entry.name === undefined ? "" : SEPARATOR + entry.name);
    if (!walk.wants(source)) continue;
    const place = { source, named: false, depth: container.depth + 1, document };
    if ("error" in entry) yield { ...place, error: entry.error };
    else yield* open(place, entry.bytes, walk);
  }
}

async function* open(
  place: Place,
  bytes: ByteReader,
  walk: Walk,
  file?: OpenFile,
): AsyncGenerator<Leaf, void, void> {
  try {
    let format = formatOf(await bytes.peek(HEAD_BYTES));
    if (format.kind === "other" && file) format = formatFurtherIn(file);
    if (format.kind === "unsupported") throw new ReadError("unsupported", format.message);
    if (format.kind === "dicom" || format.kind === "other")
      return yield { ...place, bytes, isDicom: format.kind === "dicom" };
    if (place.depth >= CONTAINER_LIMITS.depth) {
      const cause = `Containers are nested deeper than the limit of ${CONTAINER_LIMITS.depth}. Unpack the outer ones, and check the folder`;
      throw new ReadError("limit", cause);
    }
    // gzip and HTTP headers wrap one file, which keeps their source.
    const wrapped = { ...place, depth: place.depth + 1 };
    if (format.kind === "gzip") {
      yield* open(wrapped, new ByteReader(gunzip(bytes, walk.expansion)), walk);
    } else if (format.kind === "http") {
      if ((await takeHeaders(bytes)) === undefined) throw cutShort("saved reply");
      yield* open(wrapped, new ByteReader(bytes), walk);
    } else {
      yield* members(place, await entriesOf(format, bytes, walk, file), walk);
    }
  } catch (error) {
    yield { ...place, error: faultOf(error) };
  }
}

/** Members whose source `wants` refuses are skipped unread. System errors are thrown. */
export async function* leavesOf(
  input: Input,
  wants: Walk["wants"] = () => true,
): AsyncGenerator<Leaf & { progress: number }> {
  const place = { source: input.source, named: input.named, depth: 0 };
  const opened = "path" in input ? new OpenFile(input.path) : input.open();
  const file = opened instanceof OpenFile ? opened : undefined;
  const bytes = opened instanceof OpenFile ? opened.from(0) : new ByteReader(opened);
  const expansion = new Expansion(() => file?.size ?? bytes.position);
  try {
    for await (const leaf of open(place, bytes, { expansion, wants }, file)) {
      yield { ...leaf, progress: file ? file.offset / (file.size || 1) : 0 };
    }
  } finally {
    file?.close();
    await bytes.close();
  }
}
