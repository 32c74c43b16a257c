// Splits a streamed JSON array into its objects, so that the whole text is never held.
const [QUOTE, BACKSLASH, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] =
  Buffer.from('"\\{}[]');

export class JsonArrayError extends Error {}

/** The bytes of each object in the array, still unparsed. An array that is cut short is an error. */
export async function* objectsOf(
  chunks: AsyncIterable<Buffer>,
  limitBytes: number,
): AsyncGenerator<Buffer, void, void> {
  let pieces: Buffer[] = [];
  let [depth, held] = [0, 0];
  let [inString, escaped, inArray] = [false, false, false];
  for await (const chunk of chunks) {
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (escaped) escaped = false;
      else if (byte === QUOTE) inString = !inString;
      else if (inString) escaped = byte === BACKSLASH;
      else if (byte === OPEN_BRACE && depth++ === 0) start = at;
      else if (byte === CLOSE_BRACE && --depth === 0) {
        yield Buffer.concat([...pieces, chunk.subarray(start, at + 1)]);
        [pieces, held] = [[], 0];
      } else if (depth === 0 && (byte === OPEN_BRACKET || byte === CLOSE_BRACKET))
        inArray = byte === OPEN_BRACKET;
    }
    if (depth === 0) continue;
    pieces.push(chunk.subarray(start));
    held += chunk.length - start;
    if (held > limitBytes) throw new JsonArrayError("an object in the reply is too large");
  }
  if (inArray || depth !== 0) throw new JsonArrayError("the JSON reply is cut short");
}
