// Retrieves the stored bytes of one instance, in whichever form the archive gives them (PS3.18 8.7.3).
import type { IncomingMessage } from "node:http";
import type { Selection } from "../../dicom/data-set";
import { readStream } from "../../dicom/read";
import type { Reading } from "../../dicom/read";
import { MultipartError, boundaryOf, firstPart } from "../../support/multipart";
import { storedReading } from "../archive";
import { ArchiveError } from "../archive-error";
import type { Http } from "../http/http";
import { chunksOf } from "../http/transport";

/** `transfer-syntax=*` asks for the bytes as they are stored, so that nothing is transcoded. */
export const MULTIPART_DICOM = 'multipart/related; type="application/dicom"; transfer-syntax=*';
const SINGLE_PART_DICOM = "application/dicom; transfer-syntax=*";
/** The standard's answer is 406, but servers give the others too. */
const MEDIA_TYPE_REFUSALS = [400, 406, 415, 501];

function refusesMediaType(error: unknown): boolean {
  return error instanceof ArchiveError && MEDIA_TYPE_REFUSALS.includes(error.status ?? 0);
}

function instanceIn(reply: IncomingMessage): AsyncIterable<Uint8Array> {
  const boundary = boundaryOf(reply.headers["content-type"] ?? "");
  return boundary ? firstPart(chunksOf(reply), boundary) : chunksOf(reply);
}

async function readReply(reply: IncomingMessage, selection: Selection): Promise<Reading> {
  try {
    return storedReading(await readStream(instanceIn(reply), selection));
  } catch (error) {
    throw error instanceof MultipartError ? new ArchiveError("bad_reply", error.message) : error;
  }
}

export class InstanceRetrieval {
  /** The one that worked last comes first. */
  private mediaTypes: [string, string] = [MULTIPART_DICOM, SINGLE_PART_DICOM];

  constructor(private readonly http: Http) {}

  read(path: string, selection: Selection): Promise<Reading> {
    return this.retrieve(path, (reply) => readReply(reply, selection));
  }

  open(path: string): Promise<AsyncIterable<Uint8Array>> {
    return this.retrieve(path, (reply) => Promise.resolve(instanceIn(reply)));
  }

  private async retrieve<T>(
    path: string,
    consume: (reply: IncomingMessage) => Promise<T>,
  ): Promise<T> {
    const [first, second] = this.mediaTypes;
    const ask = (accept: string): Promise<T> =>
      this.http.request({ path, headers: { accept } }, consume);
    try {
      return await ask(first);
    } catch (error) {
      if (!refusesMediaType(error)) throw error;
      const result = await ask(second).catch((other: unknown) => {
        throw refusesMediaType(other) ? error : other;
      });
      this.mediaTypes = [second, first];
      return result;
    }
  }
}
