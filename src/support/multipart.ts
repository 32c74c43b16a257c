// Reads the boundary of a multipart reply, and streams its first part.
const MAX_HEAD_BYTES = 64 * 1024;

export class MultipartError extends Error {}

export function boundaryOf(contentType: string): string | undefined {
  if (!/^\s*multipart\//i.test(contentType)) return undefined;
  const [, quoted, bare] = /;\s*boundary\s*=\s*(?:"([^"]+)"|([^;\s]+))/i.exec(contentType) ?? [];
  return quoted ?? bare;
}

/** Streams the body of the first part (RFC 2046). A body that is cut short is an error. */
export async function* firstPart(
  chunks: AsyncIterable<Buffer>,
  boundary: string,
): AsyncGenerator<Buffer, void, void> {
  const opening = Buffer.from(`--${boundary}`, "latin1");
  const closing = Buffer.from(`\r\n--${boundary}`, "latin1");
  let pending: Buffer = Buffer.alloc(0);
  let inBody = false;
  for await (const chunk of chunks) {
    pending = pending.length > 0 ? Buffer.concat([pending, chunk]) : chunk;
    if (!inBody) {
      const head = pending.subarray(0, MAX_HEAD_BYTES);
      const start = head.indexOf(opening);
      const blankLine = start < 0 ? -1 : head.indexOf("\r\n\r\n", start);
      if (blankLine < 0 && head.length === MAX_HEAD_BYTES) {
        throw new MultipartError("no part starts within the limit of 64 KiB");
      }
      if (blankLine < 0) continue;
      pending = pending.subarray(blankLine + 4);
      inBody = true;
    }
    const end = pending.indexOf(closing);
    if (end >= 0) return yield pending.subarray(0, end);
    // Only a tail that could begin the delimiter is held back, so most chunks pass uncopied.
    const tail = pending.indexOf("\r", Math.max(0, pending.length - closing.length + 1));
    const safe = tail < 0 ? pending.length : tail;
    yield pending.subarray(0, safe);
    pending = pending.subarray(safe);
  }
  throw new MultipartError("the multipart body ends before its closing boundary");
}
