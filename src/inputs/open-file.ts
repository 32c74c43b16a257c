// A regular file that can be read from any offset.
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { setImmediate as yieldTurn } from "node:timers/promises";
import { ByteReader } from "./byte-reader";

const FIRST_CHUNK_BYTES = 16 * 1024;
const LARGEST_CHUNK_BYTES = 256 * 1024;

export class OpenFile {
  readonly size: number;
  /** Where the latest reader has got to. */
  offset = 0;
  private readonly descriptor: number;

  constructor(path: string | Buffer) {
    this.descriptor = openSync(path, "r");
    this.size = fstatSync(this.descriptor).size;
  }

  /** Fewer bytes at the end of the file. */
  read(offset: number, length: number): Buffer {
    if (offset > Number.MAX_SAFE_INTEGER) return Buffer.alloc(0);
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, readSync(this.descriptor, bytes, 0, length, offset));
  }

  from(start: number): ByteReader {
    let offset = start;
    let length = FIRST_CHUNK_BYTES;
    const next = async (): Promise<IteratorResult<Buffer>> => {
      // The reads block, so a long run of them has to let signals in.
      if (length === LARGEST_CHUNK_BYTES) await yieldTurn();
      const value = this.read(offset, length);
      this.offset = offset += value.length;
      length = Math.min(2 * length, LARGEST_CHUNK_BYTES);
      return value.length > 0 ? { value } : { done: true, value: undefined };
    };
    return new ByteReader({ [Symbol.asyncIterator]: () => ({ next }) }, (wanted) => {
      const distance = Math.max(0, Math.min(wanted, this.size - offset));
      if (distance > 0) length = FIRST_CHUNK_BYTES;
      offset += distance;
      return distance;
    });
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
