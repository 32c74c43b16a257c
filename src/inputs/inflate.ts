// Inflates the deflate data of a ZIP member, and gzip.
import { createGunzip, createInflateRaw } from "node:zlib";
import type { Gunzip, InflateRaw } from "node:zlib";
import { codeOf, messageOf } from "../support/errors";
import type { ByteReader } from "./byte-reader";
import { cutShort, damaged } from "./container";
import type { Expansion } from "./container";

const OPTIONS = { chunkSize: 64 * 1024 };
const WAITING_CHUNKS = 8;
const GZIP_TRAILER_BYTES = 8;

/** Consumes no byte past the end of the compressed data, since a ZIP may not say where that is. */
async function* inflate(
  input: ByteReader,
  engine: Gunzip | InflateRaw,
  { what, trailerBytes }: { what: string; trailerBytes: number },
  expansion: Expansion,
): AsyncGenerator<Buffer> {
  const output: Buffer[] = [];
  let state = "idle" as "idle" | "busy" | "ended";
  let failure: unknown;
  let written = 0;
  let consumed = 0;
  let wake = (): void => {};
  engine.on("data", (chunk: Buffer) => {
    if (output.push(chunk) >= WAITING_CHUNKS) engine.pause();
    wake();
  });
  const finish = (error?: unknown): void => {
    failure ??= error;
    state = "ended";
    wake();
  };
  engine.on("end", finish).on("error", finish);
  const feed = async (): Promise<void> => {
    state = "busy";
    const bytes = consumed < written ? undefined : await input.peek(trailerBytes + 1);
    if (!bytes?.length) return void engine.end();
    // zlib drops the output of a write that fails, so a checksum gets a write of its own.
    const block = bytes.subarray(
      0,
      bytes.length > trailerBytes ? bytes.length - trailerBytes : Infinity,
    );
    written += block.length;
    engine.write(block, (error) => {
      if (state === "busy" && !error) state = "idle";
      wake();
    });
  };
  try {
    for (;;) {
      consumed += input.take(engine.bytesWritten - consumed).length;
      const chunk = output.shift();
      if (chunk) {
        expansion.add(chunk.length);
        yield chunk;
      } else if (state === "ended") {
        break;
      } else if (state === "idle") {
        await feed();
      } else {
        await new Promise<void>((resolve) => {
          wake = resolve;
          engine.resume();
        });
      }
    }
  } finally {
    engine.destroy();
  }
  if (codeOf(failure) === "Z_BUF_ERROR") throw cutShort(what);
  if (failure) throw damaged(what, `its compressed data is wrong (${messageOf(failure)})`);
}

export async function* inflateRaw(input: ByteReader, expansion: Expansion): AsyncGenerator<Buffer> {
  yield* inflate(
    input,
    createInflateRaw(OPTIONS),
    { what: "ZIP member", trailerBytes: 0 },
    expansion,
  );
}

/** Joined gzip streams are one stream (RFC 1952 2.2), also with zeros between them. */
export async function* gunzip(input: ByteReader, expansion: Expansion): AsyncGenerator<Buffer> {
  const format = { what: "gzip file", trailerBytes: GZIP_TRAILER_BYTES };
  for (let bytes = await input.peek(); bytes.length > 0; bytes = await input.peek()) {
    const start = bytes.findIndex((byte) => byte !== 0);
    input.take(start < 0 ? bytes.length : start);
    if (start < 0) continue;
    expansion.add(OPTIONS.chunkSize);
    yield* inflate(input, createGunzip(OPTIONS), format, expansion);
  }
}
