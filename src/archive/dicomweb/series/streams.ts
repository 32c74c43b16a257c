// Reads all instances of a series or a study from one reply, and holds one of them at a time.
import type { IncomingMessage } from "node:http";
import { LIMITS } from "../../../dicom/limits";
import { readStream } from "../../../dicom/read";
import type { Reading } from "../../../dicom/read";
import { ReadError } from "../../../dicom/read-error";
import { ByteReader } from "../../../inputs/byte-reader";
import { multipartEntries } from "../../../inputs/multipart";
import { SELECTION } from "../../../rules/attributes";
import { JsonArrayError, objectsOf } from "../../../support/json-array";
import { boundaryOf } from "../../../support/multipart";
import { isRecord } from "../../../support/text";
import { ArchiveError } from "../../archive-error";
import { parseJson } from "../../http/http";
import type { Http } from "../../http/http";
import { chunksOf } from "../../http/transport";
import { MULTIPART_DICOM } from "../retrieval";
import type { MetadataFormat } from "./metadata-guard";
import { fromNativeXml } from "./native-xml";

const ACCEPT: Record<MetadataFormat, string> = {
  json: "application/dicom+json",
  xml: 'multipart/related; type="application/dicom+xml"',
};

function badReply(error: unknown): never {
  const isOfReply = error instanceof JsonArrayError || error instanceof ReadError;
  throw isOfReply ? new ArchiveError("bad_reply", error.message) : error;
}

async function* partsOf(reply: IncomingMessage): AsyncGenerator<ByteReader> {
  const input = new ByteReader(chunksOf(reply));
  try {
    const boundary = boundaryOf(reply.headers["content-type"] ?? "");
    if (!boundary) throw new ArchiveError("refused", "the archive's reply is not multipart");
    const cut = new ArchiveError("bad_reply", "the reply ends before its closing boundary");
    for await (const entry of multipartEntries(input, boundary, cut)) {
      if ("error" in entry) throw entry.error;
      yield entry.bytes;
    }
  } finally {
    await input.close();
    if (!reply.complete) reply.destroy();
  }
}

/** `take` gets each instance once its last byte has come. A part over `mostBytes` ends the reply. */
export function streamBytes(
  http: Http,
  path: string,
  take: (reading: Reading) => void,
  mostBytes = Infinity,
): Promise<void> {
  const read = async (reply: IncomingMessage): Promise<void> => {
    for await (const part of partsOf(reply)) {
      const [reading] = await readStream(part, SELECTION);
      if (await part.skip(mostBytes))
        throw new ArchiveError("refused", "an instance is too large to be read with its series");
      if (reading) take(reading);
    }
  };
  const request = { path, headers: { accept: MULTIPART_DICOM } };
  return http.request(request, (reply) => read(reply).catch(badReply));
}

/** `format` must come from the MetadataGuard. `take` gets DICOM JSON in either case. */
export function streamMetadata(
  http: Http,
  path: string,
  format: MetadataFormat,
  take: (dataSet: Record<string, unknown>) => void | Promise<void>,
): Promise<void> {
  const readJson = async (reply: IncomingMessage): Promise<void> => {
    for await (const bytes of objectsOf(chunksOf(reply), LIMITS.jsonBytes)) {
      const dataSet = parseJson(bytes);
      if (isRecord(dataSet)) await take(dataSet);
    }
  };
  const readXml = async (reply: IncomingMessage): Promise<void> => {
    for await (const part of partsOf(reply)) {
      const bytes = await part.peek(LIMITS.jsonBytes);
      if (bytes.length >= LIMITS.jsonBytes)
        throw new ArchiveError("bad_reply", "an object in the reply is too large");
      await take(fromNativeXml(bytes.toString("latin1")));
    }
  };
  const request = { path: `${path}/metadata`, headers: { accept: ACCEPT[format] } };
  return http.request(request, (reply) =>
    (format === "json" ? readJson : readXml)(reply).catch(badReply),
  );
}
