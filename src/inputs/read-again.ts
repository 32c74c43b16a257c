// A second walk over the same inputs, for the raw bytes of chosen members.
import { closeSync, openSync, readSync } from "node:fs";
import { isPart10 } from "../dicom/file-header";
import { MIB } from "../dicom/limits";
import { codeOf } from "../support/errors";
import { canBeReadAgain } from "./files";
import type { Input } from "./files";
import { SEPARATOR, leavesOf } from "./unpack";

export interface MemberBytes {
  source: string;
  /**
   * Valid until the next member is asked for, and each chunk until the next chunk. It may be left
   * early; damage throws a ReadError.
   */
  bytes: AsyncIterable<Buffer> | Iterable<Buffer>;
}

/** A source, and each container around it. */
function wayTo(source: string): string[] {
  return source.split(SEPARATOR).map((_, i, steps) => steps.slice(0, i + 1).join(SEPARATOR));
}

/** Yields once if the file is Part 10. One buffer serves every read, which spares most of the work. */
function* plainFile(path: string | Buffer, buffer: Buffer): Generator<Iterable<Buffer>> {
  const file = openSync(path, "r");
  const next = (): Buffer => buffer.subarray(0, readSync(file, buffer));
  function* from(first: Buffer): Generator<Buffer> {
    for (let chunk = first; chunk.length > 0; chunk = next()) yield chunk;
  }
  try {
    const first = next();
    if (isPart10(first)) yield from(first);
  } finally {
    closeSync(file);
  }
}

async function* membersOf(
  input: Input,
  ways: ReadonlySet<string>,
  buffer: Buffer,
): AsyncGenerator<MemberBytes, void, void> {
  if ("path" in input)
    for (const bytes of plainFile(input.path, buffer)) return yield { source: input.source, bytes };
  for await (const leaf of leavesOf(input, (source) => ways.has(source)))
    if ("bytes" in leaf) yield { source: leaf.source, bytes: leaf.bytes };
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
  const buffer = Buffer.allocUnsafe(MIB);
  for (const input of inputs) {
    if (!canBeReadAgain(input) || !ways.has(input.source)) continue;
    try {
      for await (const member of membersOf(input, ways, buffer))
        if (sources.has(member.source)) yield member;
    } catch (error) {
      if (!codeOf(error)) throw error;
    }
  }
}
