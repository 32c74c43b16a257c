// The quick way to read a regular file: without the thread pool, and with seeks past long values.
import { closeSync, openSync, readSync } from "node:fs";
import type { Selection } from "./data-set";
import { readFileHeader } from "./file-header";
import { begin, failed } from "./read";
import type { Reading } from "./read";
import { Scanner } from "./scanner";
import { TreeBuilder } from "./tree-builder";

/** Most headers fit in one read of this size. */
const HEADER_READ_BYTES = 16 * 1024;
/** A deformation grid is read whole, in reads of this size. */
const window = Buffer.allocUnsafe(256 * 1024);

/** Undefined where the file has to be read as a stream, or `accepts` refuses its first bytes. */
export function readPlainFile(
  path: string | Buffer,
  selection: Selection,
  accepts: (head: Buffer) => boolean,
): Reading | undefined {
  const tree = new TreeBuilder(selection);
  const file = openSync(path, "r");
  try {
    const read = (at: number, length = HEADER_READ_BYTES): Buffer =>
      window.subarray(0, readSync(file, window, 0, length, at));
    const first = read(0);
    if (!accepts(first)) return undefined;
    const header = readFileHeader(first, false);
    if (typeof header === "number" || header.format !== "plain") return undefined;
    begin(header, tree);
    const scanner = new Scanner(tree, header.encoding, header.start, "whole");
    scanner.push(first.subarray(header.start));
    for (let at = first.length; !scanner.done;) {
      at += scanner.skipBySeeking();
      const chunk = read(
        at,
        scanner.bytesToMeasure > HEADER_READ_BYTES ? window.length : undefined,
      );
      if (chunk.length === 0) break;
      scanner.push(chunk);
      at += chunk.length;
    }
    scanner.end();
    return tree.root;
  } catch (error) {
    return failed(error, tree);
  } finally {
    closeSync(file);
  }
}
