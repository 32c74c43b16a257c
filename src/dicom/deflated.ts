// Reads a data set in a deflated transfer syntax (PS3.5 A.5).
import { constants, createInflateRaw, inflateRawSync } from "node:zlib";
import { codeOf } from "../support/errors";
import { sniffEncoding } from "./file-header";
import { LIMITS } from "./limits";
import { ReadError, tooLarge } from "./read-error";
import { Scanner } from "./scanner";
import type { TreeBuilder } from "./tree-builder";

const BLOCK_BYTES = 16 * 1024;

/** Scans inflated bytes, whose encoding is known only once the first eight are out. */
class InflatedScan {
  private scanner: Scanner | undefined;
  private head = Buffer.alloc(0);
  private total = 0;

  constructor(
    private readonly tree: TreeBuilder,
    private readonly start: number,
  ) {}

  get done(): boolean {
    return this.scanner?.done ?? false;
  }

  push(chunk: Buffer): void {
    this.total += chunk.length;
    if (this.total > LIMITS.inflatedBytes) throw this.explain({ code: "ERR_BUFFER_TOO_LARGE" });
    if (this.scanner) return this.scanner.push(chunk);
    const head = this.head.length > 0 ? Buffer.concat([this.head, chunk]) : chunk;
    if (head.length < 8) {
      this.head = Buffer.from(head);
      return;
    }
    this.scanner = new Scanner(this.tree, sniffEncoding(head), this.start);
    this.scanner.push(head);
  }

  end(): void {
    if (!this.scanner) throw this.explain({ code: "Z_BUF_ERROR" });
    this.scanner.end();
  }

  explain(error: unknown): ReadError {
    const position = this.scanner?.position ?? { offset: this.start };
    if (error instanceof ReadError) return error;
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") {
      return tooLarge("The inflated data", LIMITS.inflatedBytes, position);
    }
    return codeOf(error) === "Z_BUF_ERROR"
      ? new ReadError("truncated", "The deflated data ends early", position)
      : new ReadError("malformed", "The data set is neither elements nor sound deflate", position);
  }
}

export function scanDeflatedBytes(tree: TreeBuilder, bytes: Buffer, start: number): void {
  const scan = new InflatedScan(tree, start);
  const options = { maxOutputLength: LIMITS.inflatedBytes };
  try {
    scan.push(inflateRawSync(bytes, options));
  } catch (error) {
    if (codeOf(error) !== "Z_BUF_ERROR") throw scan.explain(error);
    // A cut inside Pixel Data is no fault, so see how far the data goes.
    scan.push(inflateRawSync(bytes, { ...options, finishFlush: constants.Z_SYNC_FLUSH }));
    if (!scan.done) throw scan.explain(error);
  }
  scan.end();
}

/** zlib drops the output of a write that fails, so writes must not depend on the chunking. */
async function* inBlocks(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let rest = Buffer.alloc(0);
  for await (const chunk of chunks) {
    rest = Buffer.concat([rest, chunk]);
    for (; rest.length >= BLOCK_BYTES; rest = rest.subarray(BLOCK_BYTES)) {
      yield rest.subarray(0, BLOCK_BYTES);
    }
  }
  yield rest;
}

export async function scanDeflatedStream(
  tree: TreeBuilder,
  chunks: AsyncIterable<Buffer>,
  start: number,
): Promise<void> {
  const scan = new InflatedScan(tree, start);
  const inflater = createInflateRaw({ chunkSize: 64 * 1024 });
  let failure: ReadError | undefined;
  let over = false;
  let wake = (): void => {};
  const finish = (error?: unknown): void => {
    if (error && !over) failure = scan.explain(error);
    over = true;
    inflater.destroy();
    wake();
  };
  inflater.on("error", finish).on("end", finish);
  inflater.on("data", (chunk: Buffer) => {
    try {
      if (!over) scan.push(chunk);
      if (scan.done) finish();
    } catch (error) {
      finish(error);
    }
  });
  const until = (act: () => void): Promise<void> =>
    new Promise((resolve) => {
      wake = resolve;
      if (over) resolve();
      else act();
    });
  try {
    for await (const block of inBlocks(chunks)) {
      await until(() => inflater.write(block, () => wake()));
      if (over) break;
    }
    await until(() => inflater.end());
  } finally {
    inflater.destroy();
  }
  if (failure) throw failure;
  scan.end();
}
