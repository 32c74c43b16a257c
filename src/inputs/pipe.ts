// Reads a pipe into two buffers in turn. A new buffer for each chunk takes three times as long.
import { Socket } from "node:net";
import type { OnReadOpts, SocketConstructorOpts } from "node:net";
import type { Chunks } from "./byte-reader";

/** What a pipe holds on Linux. */
const CHUNK_BYTES = 64 * 1024;

export class Pipe implements Chunks {
  reusesBuffers = false;
  private readonly socket: Socket;
  private readonly arrived: Buffer[] = [];
  private isPaused = false;
  private ending: { error?: Error } | undefined;
  private waiting: (() => void) | undefined;

  constructor(fd: number) {
    let [filling, other] = [Buffer.allocUnsafe(CHUNK_BYTES), Buffer.allocUnsafe(CHUNK_BYTES)];
    const callback = (length: number): boolean => {
      this.arrived.push(filling.subarray(0, length));
      [filling, other] = [other, filling];
      // Unless the reader is waiting, it may still be using the buffer that is filled next.
      this.isPaused = !this.waiting;
      this.wake();
      return !this.isPaused;
    };
    const options: SocketConstructorOpts & { onread: OnReadOpts } = {
      fd,
      writable: false,
      onread: { buffer: () => filling, callback },
    };
    const end = (error?: Error): void => {
      this.ending ??= { error };
      this.wake();
    };
    this.socket = new Socket(options).on("end", end).on("error", end);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    try {
      for (;;) {
        if (this.arrived.length === 0 && !this.ending)
          await new Promise<void>((resolve) => (this.waiting = resolve));
        const chunk = this.arrived.shift();
        if (!chunk) break;
        if (this.isPaused && this.arrived.length === 0) {
          this.isPaused = false;
          this.socket.resume();
        }
        yield this.reusesBuffers ? chunk : Buffer.from(chunk);
      }
      if (this.ending?.error) throw this.ending.error;
    } finally {
      this.socket.destroy();
    }
  }

  private wake(): void {
    this.waiting?.();
    this.waiting = undefined;
  }
}
