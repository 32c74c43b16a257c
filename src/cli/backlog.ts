// The output that waits behind a registration's report until every file has been read.
import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { Report } from "../report/report";

/** Neither printed text nor JSON holds this character. */
const MARK = "\0";
const BLOCK_CHARACTERS = 32 * 1024;
/** Compressing takes time, so it starts only when this many blocks wait. */
const PLAIN_BLOCKS = 256;

/** Keeps finished text and unfinished reports in order, in little memory however long the run is. */
export class Backlog {
  private blocks: { bytes: Buffer; isDeflated: boolean }[] = [];
  private last = "";

  add(entry: string | Report): void {
    this.last += typeof entry === "string" ? entry : MARK + JSON.stringify(entry) + MARK;
    if (this.last.length >= BLOCK_CHARACTERS) this.closeBlock();
  }

  /** Empties it. The text comes back as its bytes, ready to be written. */
  *take(): Generator<Buffer | Report, void, void> {
    this.closeBlock();
    const blocks = this.blocks.reverse();
    this.blocks = [];
    for (let block = blocks.pop(); block; block = blocks.pop()) {
      const bytes = block.isDeflated ? inflateRawSync(block.bytes) : block.bytes;
      for (let start = 0, isText = true; start < bytes.length; isText = !isText) {
        const mark = bytes.indexOf(MARK, start);
        const part = bytes.subarray(start, mark < 0 ? undefined : mark);
        if (part.length > 0) yield isText ? part : (JSON.parse(part.toString()) as Report);
        start += part.length + MARK.length;
      }
    }
  }

  private closeBlock(): void {
    const isDeflated = this.blocks.length >= PLAIN_BLOCKS;
    // What zlib returns is a view of a larger buffer, which a copy lets go.
    const bytes = isDeflated
      ? Buffer.from(deflateRawSync(this.last, { level: 1 }))
      : Buffer.from(this.last);
    this.blocks.push({ bytes, isDeflated });
    this.last = "";
  }
}
