// Takes runs of bytes from a stream, wherever its chunks are cut.

/** No chunk is referred to once the next has been asked for, so the stream may reuse it. */
export class ByteReader {
  private readonly iterator: AsyncIterator<Uint8Array>;
  private readonly putBack: Buffer[] = [];

  constructor(stream: AsyncIterable<Uint8Array>) {
    this.iterator = stream[Symbol.asyncIterator]();
  }

  async nextChunk(): Promise<Buffer | undefined> {
    const held = this.putBack.pop();
    if (held) return held;
    const step = await this.iterator.next();
    if (step.done) return undefined;
    return Buffer.from(step.value.buffer, step.value.byteOffset, step.value.length);
  }

  unread(bytes: Buffer): void {
    if (bytes.length > 0) this.putBack.push(bytes);
  }

  /** Fills `target`, and gives the part that was filled: a shorter one at the end of the stream. */
  async fill(target: Buffer): Promise<Buffer> {
    let filled = 0;
    while (filled < target.length) {
      const chunk = await this.nextChunk();
      if (!chunk) break;
      const copied = chunk.copy(target, filled);
      filled += copied;
      this.unread(chunk.subarray(copied));
    }
    return target.subarray(0, filled);
  }

  read(length: number): Promise<Buffer> {
    return this.fill(Buffer.allocUnsafe(length));
  }

  async close(): Promise<void> {
    await this.iterator.return?.();
  }
}
