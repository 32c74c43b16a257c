// Remembers which file holds each image, so that the image check can read a series again.
import { ReadError } from "../dicom/read-error";
import { canBeReadAgain, unreadable } from "../inputs/files";
import type { Input } from "../inputs/files";
import type { MemberBytes } from "../inputs/read-again";
import type { ImageHeader, SeriesIdentity } from "../rules/context/image-header";

interface Location {
  source: string;
  input: Input;
}

const READ_ONCE =
  "it came from standard input or a pipe, which can be read only once. Save it to a file, and check that";
const GONE = "its file has changed or gone since its header was read";

function keyOf({ seriesInstanceUid, frameOfReferenceUid }: SeriesIdentity): string {
  return `${seriesInstanceUid} ${frameOfReferenceUid}`;
}

/** A disk that fails costs one pair its image check, and must not end the run. */
async function* withPlainFaults(bytes: MemberBytes["bytes"]): AsyncGenerator<Buffer> {
  try {
    yield* bytes;
  } catch (error) {
    throw error instanceof ReadError ? error : new ReadError("truncated", unreadable(error));
  }
}

export class ImageLocations {
  private readonly bySeries = new Map<string, Map<string, Location>>();

  /** Of several copies, the first one that can be read again is used. */
  add(header: ImageHeader, source: string, input: Input): void {
    if (header.planes.length === 0) return;
    const images = this.bySeries.get(keyOf(header)) ?? new Map<string, Location>();
    this.bySeries.set(keyOf(header), images);
    const earlier = images.get(header.sopInstanceUid);
    if (!earlier || !canBeReadAgain(earlier.input))
      images.set(header.sopInstanceUid, { source, input });
  }

  /** A part of a series would give a volume with gaps, so an image that cannot be had is thrown. */
  async *streamsOf(series: SeriesIdentity): AsyncGenerator<AsyncIterable<Uint8Array>> {
    const locations = [...(this.bySeries.get(keyOf(series))?.values() ?? [])];
    const inputs = new Set(locations.map(({ input }) => input));
    if (![...inputs].every(canBeReadAgain)) throw new ReadError("unsupported", READ_ONCE);
    const sources = new Set(locations.map(({ source }) => source));
    const awaited = new Set(sources);
    const { readAgain } = await import("../inputs/read-again");
    for await (const { source, bytes } of readAgain(inputs, sources)) {
      awaited.delete(source);
      yield withPlainFaults(bytes);
    }
    if (awaited.size > 0) throw new ReadError("truncated", GONE);
  }
}
