// The output that waits behind a registration's report until every file has been read.
import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { Report } from "../report/report";

/** Neither printed text nor JSON holds this character. */
const MARK = "\0";
const BLOCK_CHARACTERS = 128 * 1024;

/** Keeps finished text and unfinished reports in order. It is compressed, since a run can be long. */
export class Backlog {
  private readonly blocks: Buffer[] = [];
  private last = "";

  get isEmpty(): boolean {
    return this.last === "" && this.blocks.length === 0;
  }

  add(entry: string | Report): void {
    this.last += typeof entry === "string" ? entry : MARK + JSON.stringify(entry) + MARK;
    if (this.last.length < BLOCK_CHARACTERS) return;
    // The result is a view of a larger buffer, which a copy lets go.
    this.blocks.push(Buffer.from(deflateRawSync(this.last, { level: 1 })));
    this.last = "";
  }

  /** Empties it. */
  *take(): Generator<string | Report, void, void> {
    while (!this.isEmpty) {
      const block = this.blocks.shift();
      const text = block ? inflateRawSync(block).toString() : this.last;
      if (!block) this.last = "";
      for (const [i, part] of text.split(MARK).entries())
        if (part !== "") yield i % 2 === 0 ? part : (JSON.parse(part) as Report);
    }
  }
}
