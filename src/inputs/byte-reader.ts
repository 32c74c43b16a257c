// Reads a stream forward, with a look at the bytes to come.
import { garbageMeter } from "../support/garbage";

const dropped = garbageMeter();

export interface Chunks extends AsyncIterable<Buffer> {
  /** Where it is false, a reader may set it. Then a chunk is valid only until the next is asked for. */
  reusesBuffers?: boolean;
}

/** Its chunks stay valid. Once the stream has failed, each later read throws the same error. */
export class ByteReader implements AsyncIterable<Buffer> {
  /** How many bytes have been consumed. */
  position = 0;
  private pending: Buffer = Buffer.alloc(0);
  private ended = false;
  private failure: Error | undefined;
  private readonly chunks: AsyncIterator<Buffer>;

  constructor(
    private readonly stream: Chunks,
    /** Makes the stream leave out up to so many bytes, and says how many it did. */
    private readonly seek?: (distance: number) => number,
  ) {
    this.chunks = stream[Symbol.asyncIterator]();
  }

  /** At least `length` bytes, or all that are left. They are not consumed. */
  async peek(length = 1): Promise<Buffer> {
    if (this.pending.length >= length) return this.pending;
    const parts = this.pending.length > 0 ? [this.pending] : [];
    try {
      for (let total = this.pending.length; total < length && !this.ended;) {
        if (this.failure) throw this.failure;
        const step = await this.chunks.next();
        this.ended = step.done === true;
        if (step.done) break;
        parts.push(step.value);
        total += step.value.length;
        if (!this.stream.reusesBuffers) dropped(step.value.length);
      }
    } catch (error) {
      throw (this.failure = error as Error);
    } finally {
      this.pending = parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
    }
    return this.pending;
  }

  /** Consumes bytes that `peek` has shown. */
  take(length: number): Buffer {
    const bytes = this.pending.subarray(0, length);
    this.pending = this.pending.subarray(length);
    this.position += bytes.length;
    return bytes;
  }

  /** Consumes `length` bytes unseen. False if the stream ends first. */
  async skip(length: number): Promise<boolean> {
    const end = this.position + length;
    this.take(length);
    if (this.seek) this.position += this.seek(end - this.position);
    while (this.position < end && (await this.peek()).length > 0) this.take(end - this.position);
    return this.position === end;
  }

  /** The next `length` bytes as a stream, which throws `cut()` if there are fewer. */
  async *next(length: number, cut: () => Error): AsyncGenerator<Buffer> {
    for (const end = this.position + length; this.position < end;) {
      if ((await this.peek()).length === 0) throw cut();
      yield this.take(end - this.position);
    }
  }

  /** Leaving the loop early leaves the rest to be read. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    while ((await this.peek()).length > 0) yield this.take(Infinity);
  }

  /** The same, and quicker, for a last reader that is done with each chunk when it asks for the next. */
  rest(): AsyncIterable<Buffer> {
    if (this.stream.reusesBuffers === false) this.stream.reusesBuffers = true;
    return this;
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
