// Reads an instance up to its Pixel Data. Only this file of the folder drives the scanner.
import { Readable, pipeline } from "node:stream";
import { createInflateRaw } from "node:zlib";
import type { DataSet, Selection } from "../dicom/data-set";
import { readFileHeader, sniffEncoding } from "../dicom/file-header";
import type { FileHeader } from "../dicom/file-header";
import type { Encoding } from "../dicom/framing";
import { LIMITS } from "../dicom/limits";
import { tooLarge } from "../dicom/read-error";
import { Scanner } from "../dicom/scanner";
import { TreeBuilder } from "../dicom/tree-builder";
import { ByteReader } from "./byte-reader";
import { ImageError } from "./not-compared";

export interface OpenInstance {
  /** With the Transfer Syntax UID of the file meta information, if that is selected. */
  dataSet: DataSet;
  encoding: Encoding;
  /** Inflated, and standing at the tag of Pixel Data if there is one. The caller closes it. */
  body: ByteReader;
}

/** The scanner knows an element by this many bytes, some of which may be in earlier chunks. */
const ELEMENT_HEADER_BYTES = 8;

async function passFileHeader(file: ByteReader): Promise<Exclude<FileHeader, { format: "json" }>> {
  let head = Buffer.alloc(0);
  let header = readFileHeader(head, false);
  while (typeof header === "number") {
    const wanted = Math.max(header, 2 * head.length);
    head = Buffer.concat([head, await file.read(wanted - head.length)]);
    header = readFileHeader(head, head.length < wanted);
  }
  if (header.format === "json") {
    throw new ImageError("An image of the series is DICOM JSON, whose pixels are not read.");
  }
  file.unread(head.subarray(header.start));
  return header;
}

function inflated(file: ByteReader): ByteReader {
  // zlib reads ahead, so it gets copies.
  async function* copies(): AsyncGenerator<Buffer> {
    for (let chunk; (chunk = await file.nextChunk());) yield Buffer.from(chunk);
  }
  const source = Readable.from(copies(), { highWaterMark: 1 });
  // A failure reaches the reader through the last stream of the pipeline.
  return new ByteReader(pipeline(source, createInflateRaw({ chunkSize: 256 * 1024 }), () => {}));
}

async function scanToPixelData(
  body: ByteReader,
  tree: TreeBuilder,
  encoding: Encoding,
): Promise<void> {
  const scanner = new Scanner(tree, encoding, 0);
  let tail = Buffer.alloc(0);
  let offset = 0;
  for (let chunk; (chunk = await body.nextChunk()); offset += chunk.length) {
    scanner.push(chunk);
    if (tree.root.reachedPixelData) {
      const at = (scanner.position.offset ?? 0) - offset;
      body.unread(chunk.subarray(Math.max(0, at)));
      if (at < 0) body.unread(tail.subarray(at));
      return;
    }
    if (offset > LIMITS.inflatedBytes) throw tooLarge("Its header", LIMITS.inflatedBytes);
    tail = Buffer.concat([tail, chunk.subarray(-ELEMENT_HEADER_BYTES)]);
    tail = tail.subarray(-ELEMENT_HEADER_BYTES);
  }
  scanner.end();
}

export async function openInstance(file: ByteReader, selection: Selection): Promise<OpenInstance> {
  const header = await passFileHeader(file);
  const tree = new TreeBuilder(selection);
  for (const value of header.meta) if (tree.roleOf(value.tag)) tree.add(value, "top");
  const body = header.format === "deflated" ? inflated(file) : file;
  try {
    const first = await body.read(ELEMENT_HEADER_BYTES);
    if (first.length < ELEMENT_HEADER_BYTES) throw new ImageError("An image is cut short.");
    body.unread(first);
    const encoding = sniffEncoding(first);
    await scanToPixelData(body, tree, encoding);
    return { dataSet: tree.root, encoding, body };
  } catch (error) {
    await body.close();
    throw error;
  }
}
