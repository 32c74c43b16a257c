// What the readers of all containers share: their entries, their faults and their limits.
import { MIB } from "../dicom/limits";
import { ReadError } from "../dicom/read-error";
import type { ByteReader } from "./byte-reader";

/** A member's bytes, valid until the next entry is asked for, or a fault. */
export type Entry =
  | { name: string; bytes: ByteReader }
  /** Without a name, the fault is the container's own. */
  | { name?: string; error: ReadError };

/** docs/limits.md states these. */
export const CONTAINER_LIMITS = {
  /** A tar.gz counts as two. */
  depth: 8,
  /** An input may unpack to `baseBytes` plus `ratio` times its size. Both bounds hold. */
  expansion: [
    // Deflate shrinks at most 1032-fold, so only compression of compressed data goes past this.
    { baseBytes: 256 * MIB, ratio: 2000 },
    // Empty images do shrink that much, so the base has room for a large export of them.
    { baseBytes: 4096 * MIB, ratio: 100 },
  ],
  /** What a member counts for beyond its bytes, so that millions of empty ones are refused. */
  memberBytes: 4 * 1024,
} as const;

/** Counts what one input unpacks to, over all its levels. */
export class Expansion {
  private total = 0;
  private exceeded: ReadError | undefined;

  /** For a stream, `inputBytes` is what has arrived so far. */
  constructor(private readonly inputBytes: () => number) {}

  /** The error that so many more bytes would cause. */
  refusalOf(bytes: number): ReadError | undefined {
    const passed = CONTAINER_LIMITS.expansion.find(
      ({ baseBytes, ratio }) => this.total + bytes > baseBytes + ratio * this.inputBytes(),
    );
    if (!passed) return undefined;
    return new ReadError(
      "limit",
      `The container unpacks to more than the limit of ${passed.baseBytes / MIB} MiB plus ${passed.ratio} times its own size. If you trust it, unpack it and check the folder`,
    );
  }

  add(bytes: number): void {
    this.exceeded ??= this.refusalOf(bytes);
    if (this.exceeded) throw this.exceeded;
    this.total += bytes;
  }
}

export function damaged(what: string, cause: string): ReadError {
  return new ReadError("malformed", `The ${what} is damaged: ${cause}. Copy or export it again`);
}

export function cutShort(what: string): ReadError {
  return new ReadError("truncated", `The ${what} is cut short. Copy or export it again`);
}

/** Only a fault of the input becomes a report. A system error, or one of ours, is thrown on. */
export function faultOf(error: unknown): ReadError {
  if (error instanceof ReadError) return error;
  throw error;
}
