// The parts of a multipart body (RFC 2046), and the HTTP headers that may be saved before it.
import { ReadError } from "../dicom/read-error";
import { ByteReader } from "./byte-reader";
import { cutShort, damaged } from "./container";
import type { Entry } from "./container";

const MAX_HEAD_BYTES = 64 * 1024;
/** Enough to see the first headers of a reply. */
const NEXT_REPLY_BYTES = 2048;
const CARRIAGE_RETURN = 0x0d;
const AFTER_BOUNDARY = /^(?:--|[ \t\r\n]|$)/;

/** Consumes the rest of a line, the header lines after it and the blank line. */
export async function takeHeaders(input: ByteReader): Promise<string | undefined> {
  for (let wanted = 256; wanted <= MAX_HEAD_BYTES; wanted *= 4) {
    const bytes = await input.peek(wanted);
    const blank = /\n\r?\n/.exec(bytes.toString("latin1", 0, wanted));
    if (blank) return input.take(blank.index + blank[0].length).toString("latin1");
    if (bytes.length < wanted) return undefined;
  }
  throw damaged("saved reply", "its headers are over the limit of 64 KiB");
}

/** The bytes before the next delimiter, which is consumed too. */
async function* untilDelimiter(
  input: ByteReader,
  delimiter: Buffer,
  crlf: boolean,
  cut: Error,
): AsyncGenerator<Buffer, void, void> {
  // A carriage return before the delimiter, and two bytes after it.
  const span = delimiter.length + 3;
  for (;;) {
    const bytes = await input.peek(span + 1);
    const isLast = bytes.length <= span;
    let at = bytes.indexOf(delimiter);
    for (; at >= 0; at = bytes.indexOf(delimiter, at + 1)) {
      const end = at + delimiter.length;
      if (end + 2 > bytes.length && !isLast) break;
      if (!AFTER_BOUNDARY.test(bytes.toString("latin1", end, end + 2))) continue;
      return yield input
        .take(end)
        .subarray(0, crlf && bytes[at - 1] === CARRIAGE_RETURN ? at - 1 : at);
    }
    if (isLast) throw cut;
    yield input.take(bytes.length - span);
  }
}

/** The parts are named part-1, part-2 and so on. `cut` is thrown if the body ends early. */
export async function* multipartEntries(
  input: ByteReader,
  boundary: string,
  cut: Error = cutShort("multipart reply"),
): AsyncGenerator<Entry> {
  const delimiter = Buffer.from(`\n--${boundary}`, "latin1");
  const opening = delimiter.subarray(1);
  const body = async (crlf: boolean): Promise<ByteReader> => {
    const isEmpty = (await input.peek(opening.length)).subarray(0, opening.length).equals(opening);
    if (!isEmpty) return new ByteReader(untilDelimiter(input, delimiter, crlf, cut));
    input.take(opening.length);
    return new ByteReader(input.next(0, () => cut));
  };
  await (await body(true)).skip(Infinity);
  for (let part = 1; (await input.peek(2)).toString("latin1", 0, 2) !== "--"; part++) {
    const headers = await takeHeaders(input);
    if (headers === undefined) throw cut;
    const name = `part-${part}`;
    const bytes = await body(headers.endsWith("\r\n"));
    if (
      /^content-transfer-encoding:\s*base64/im.test(headers) &&
      /dicom|\.dcm|zip|octet-stream/i.test(headers)
    ) {
      const cause =
        "The part is in base64, as in an e-mail. Save the attachment, and check that file";
      yield { name, error: new ReadError("unsupported", cause) };
    } else {
      yield { name, bytes };
    }
    await bytes.skip(Infinity);
  }
  const rest = (await input.peek(NEXT_REPLY_BYTES)).toString("latin1", 0, NEXT_REPLY_BYTES);
  if (/^content-type:/im.test(rest))
    throw damaged("multipart reply", "a second reply is joined to its end");
  // A gzip or a ZIP around the body checks its sum only at the end.
  await input.skip(Infinity);
}
