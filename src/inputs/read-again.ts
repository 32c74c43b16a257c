// A second walk over the same inputs, for the raw bytes of chosen members.
import { codeOf } from "../support/errors";
import { canBeReadAgain } from "./files";
import type { Input } from "./files";
import { SEPARATOR, leavesOf } from "./unpack";

export interface MemberBytes {
  source: string;
  /** Valid until the next member is asked for. It may be left early; damage throws a ReadError. */
  bytes: AsyncIterable<Buffer>;
}

/** A source, and each container around it. */
function wayTo(source: string): string[] {
  return source.split(SEPARATOR).map((_, i, steps) => steps.slice(0, i + 1).join(SEPARATOR));
}

/**
 * The members with these sources, in the order of the first walk. A name that a container holds
 * twice comes twice. Left out are standard input, pipes, and whatever can no longer be opened, so
 * the caller must note which sources did not come.
 */
export async function* readAgain(
  inputs: Iterable<Input>,
  sources: ReadonlySet<string>,
): AsyncGenerator<MemberBytes> {
  const ways = new Set([...sources].flatMap(wayTo));
  for (const input of inputs) {
    if (!canBeReadAgain(input) || !ways.has(input.source)) continue;
    try {
      for await (const leaf of leavesOf(input, (source) => ways.has(source))) {
        if ("bytes" in leaf && sources.has(leaf.source))
          yield { source: leaf.source, bytes: leaf.bytes };
      }
    } catch (error) {
      if (!codeOf(error)) throw error;
    }
  }
}
