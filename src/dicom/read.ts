// Reads a data set from memory or from a stream.
import type { DataSet, Selection } from "./data-set";
import { scanDeflatedBytes, scanDeflatedStream } from "./deflated";
import { readFileHeader } from "./file-header";
import type { FileHeader } from "./file-header";
import { parseJsonText, scanJson } from "./json";
import { LIMITS } from "./limits";
import { ReadError, tooLarge } from "./read-error";
import { Scanner } from "./scanner";
import type { Extent } from "./scanner";
import { TreeBuilder } from "./tree-builder";

/** One data set, or why it could not be read. Only DICOM JSON can hold several. */
export type Reading = DataSet | ReadError;

export function failed(error: unknown, tree?: TreeBuilder): ReadError {
  if (!(error instanceof ReadError)) throw error;
  error.partial = tree?.root;
  return error;
}

export function begin(header: Exclude<FileHeader, { format: "json" }>, tree: TreeBuilder): void {
  for (const value of header.meta) if (tree.roleOf(value.tag)) tree.add(value, "top");
}

export function readJson(dataSet: unknown, selection: Selection): Reading {
  const tree = new TreeBuilder(selection);
  try {
    scanJson(tree, dataSet);
    return tree.root;
  } catch (error) {
    return failed(error, tree);
  }
}

/** Reads Part 10, a bare data set or DICOM JSON from memory. */
export function readBytes(input: Uint8Array, selection: Selection): Reading[] {
  const bytes = Buffer.from(input.buffer, input.byteOffset, input.length);
  const tree = new TreeBuilder(selection);
  try {
    const header = readFileHeader(bytes, true) as FileHeader;
    if (header.format === "json")
      return parseJsonText(bytes).map((one) => readJson(one, selection));
    begin(header, tree);
    if (header.format === "deflated") {
      scanDeflatedBytes(tree, bytes.subarray(header.start), header.start);
    } else {
      const scanner = new Scanner(tree, header.encoding, header.start, "whole");
      scanner.push(bytes.subarray(header.start));
      scanner.end();
    }
    return [tree.root];
  } catch (error) {
    return [failed(error, tree)];
  }
}

/** The same from a stream, which is closed once `extent` is read. The stream's own errors are thrown. */
export async function readStream(
  stream: AsyncIterable<Uint8Array>,
  selection: Selection,
  extent: Extent = "to-pixel-data",
): Promise<Reading[]> {
  const iterator = stream[Symbol.asyncIterator]();
  const next = async (): Promise<Buffer | undefined> => {
    const step = await iterator.next();
    if (step.done) return undefined;
    if (!ArrayBuffer.isView(step.value)) throw new TypeError("The stream must yield bytes");
    return Buffer.from(step.value.buffer, step.value.byteOffset, step.value.length);
  };
  let head: Buffer = Buffer.alloc(0);
  let complete = false;
  const fill = async (length: number): Promise<void> => {
    const parts = [head];
    for (let total = head.length; total < length && !complete;) {
      const chunk = await next();
      complete = !chunk;
      total += chunk?.length ?? 0;
      if (chunk) parts.push(Buffer.from(chunk));
    }
    head = Buffer.concat(parts);
  };
  async function* from(start: number): AsyncGenerator<Buffer> {
    yield head.subarray(start);
    for (let chunk = await next(); chunk; chunk = await next()) yield chunk;
  }

  const tree = new TreeBuilder(selection);
  try {
    let header = readFileHeader(head, complete);
    for (; typeof header === "number"; header = readFileHeader(head, complete)) {
      await fill(Math.max(header, 2 * head.length));
    }
    if (header.format === "json") {
      await fill(LIMITS.jsonBytes + 1);
      if (!complete) throw tooLarge("The DICOM JSON", LIMITS.jsonBytes);
      return readBytes(head, selection);
    }
    begin(header, tree);
    if (header.format === "deflated") {
      await scanDeflatedStream(tree, from(header.start), header.start);
    } else {
      const scanner = new Scanner(tree, header.encoding, header.start, extent);
      for await (const chunk of from(header.start)) {
        scanner.push(chunk);
        if (scanner.done) break;
      }
      scanner.end();
    }
    return [tree.root];
  } catch (error) {
    return [failed(error, tree)];
  } finally {
    await iterator.return?.();
  }
}
