// Reads each member of an input: the file itself, or what its containers hold.
import type { Selection } from "../dicom/data-set";
import { isPart10 } from "../dicom/file-header";
import { MIB } from "../dicom/limits";
import { readStream } from "../dicom/read";
import type { Reading } from "../dicom/read";
import { ReadError } from "../dicom/read-error";
import { readPlainFile } from "../dicom/read-file";
import type { Input } from "./files";
import type { Leaf } from "./unpack";

export interface Member {
  /** CONTAINER!/MEMBER, or the input's own source. */
  source: string;
  /** Named by the user, not found in a folder or a container. */
  named: boolean;
  /** Only DICOM JSON can hold several. */
  readings: Reading[];
  /** The share of its input that has been read, from 0 to 1. 0 for a stream. */
  progress: number;
}

/** Damage can make DICOM look like something else, so other members get this much of a check. */
const OTHER_MEMBER_BYTES = 16 * MIB;

/** Nearly every file is Part 10, so the code for other formats is loaded only after one that is not. */
let formats: typeof import("./formats") | undefined;

function isDicom(head: Buffer): boolean {
  return isPart10(head) || formats?.formatOf(head).kind === "dicom";
}

export function isNotDicom({ readings }: Member): boolean {
  const [only] = readings;
  return readings.length === 1 && only instanceof ReadError && only.code === "not-dicom";
}

async function read(leaf: Leaf, selection: Selection): Promise<Reading[]> {
  if ("error" in leaf) return [leaf.error];
  const readings = await readStream(leaf.bytes.rest(), selection, "whole");
  try {
    // A container finds damage only at a member's end.
    if (leaf.depth > 0) await leaf.bytes.skip(leaf.isDicom ? Infinity : OTHER_MEMBER_BYTES);
    return readings;
  } catch (error) {
    if (!(error instanceof ReadError)) throw error;
    const [first] = readings;
    error.partial = first instanceof ReadError ? first.partial : first;
    return [error];
  }
}

async function* unpacked(input: Input, selection: Selection): AsyncGenerator<Member> {
  formats ??= await import("./formats");
  const { leavesOf } = await import("./unpack");
  // One fault can end a member and each container around it. It is reported once.
  const reported = new WeakSet<Reading>();
  // An office document counts as one file that is not DICOM, unless it holds something that is.
  let document: Member | undefined;
  let documentWithDicom: string | undefined;
  for await (const leaf of leavesOf(input)) {
    if (document && document.source !== leaf.document?.source) yield document;
    const { source, named, progress } = leaf;
    const member = { source, named, progress, readings: await read(leaf, selection) };
    document = undefined;
    if (leaf.document && isNotDicom(member)) {
      if (leaf.document.source === documentWithDicom) continue;
      document = { ...member, source: leaf.document.source, named: leaf.document.named };
      continue;
    }
    documentWithDicom = leaf.document?.source;
    const [first] = member.readings;
    if (first && reported.has(first)) continue;
    if (first instanceof ReadError) reported.add(first);
    yield member;
  }
  if (document) yield document;
}

/**
 * Read it with `for await`. A plain file comes as a list, which spares a folder of them the cost of
 * a generator each. Throws a system error where the input's bytes cannot be had.
 */
export function readMembers(input: Input, selection: Selection): Member[] | AsyncIterable<Member> {
  const { source, named } = input;
  const reading = "path" in input && readPlainFile(input.path, selection, isDicom);
  return reading
    ? [{ source, named, readings: [reading], progress: 1 }]
    : unpacked(input, selection);
}
