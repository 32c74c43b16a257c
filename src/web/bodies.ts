// Each route reads its own body, so that an upload can stream whatever its Content-Type says.
import type { FastifyRequest } from "fastify";
import { decodeTextFile } from "../support/text";
import { HttpError } from "./guard";

const MAX_BODY_BYTES = 64 * 1024;

async function textBody({ raw }: FastifyRequest, limitBytes = MAX_BODY_BYTES): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of raw.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    if ((length += chunk.length) > limitBytes)
      throw new HttpError(413, `The body is over the limit of ${limitBytes / 1024} KiB`);
    chunks.push(chunk);
  }
  return decodeTextFile(Buffer.concat(chunks));
}

export async function jsonBody(request: FastifyRequest, limitBytes?: number): Promise<unknown> {
  const text = await textBody(request, limitBytes);
  try {
    return text.trim() === "" ? {} : JSON.parse(text);
  } catch {
    throw new HttpError(400, "The body is not valid JSON");
  }
}

export async function formBody(request: FastifyRequest): Promise<Record<string, string>> {
  return Object.fromEntries(new URLSearchParams(await textBody(request)));
}
