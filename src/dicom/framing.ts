// How PS3.5 7.5 nests data sets.
import { Tag } from "./tags";

export interface Encoding {
  explicitVr: boolean;
  littleEndian: boolean;
}

/** An open sequence, item, or run of pixel fragments. Offsets count from the start of the file. */
export interface Frame extends Encoding {
  kind: "root" | "sequence" | "item" | "fragments";
  tag: number;
  start: number;
  /** Infinity for an undefined length. */
  end: number;
  /** The nearest defined end around it, which nothing inside may pass. */
  bound: number;
  /** Any element may be in explicit VR, as some writers have it in a UN value against PS3.5 6.2.2. */
  mixed: boolean;
  /** The next element decides between implicit and explicit VR. */
  encodingUnknown: boolean;
  /** Set on a private sequence of known length: the state of the tree before it. */
  before?: { depth: number; valuesFound: number };
}

/** Before "DICM" in a file (PS3.10 7.1). */
export const PREAMBLE_BYTES = 128;
export const ITEM = 0xfffee000;
export const ITEM_END = 0xfffee00d;
export const SEQUENCE_END = 0xfffee0dd;
/** The item tag in little endian, read as four bytes in order. */
export const ITEM_AS_STORED = 0xfeff00e0;
export const UNDEFINED_LENGTH = 0xffffffff;
export const FIRST_PIXEL_TAG = Tag.FloatPixelData;
/** Lower tags belong to a command set (PS3.7 6.3), which is always in implicit VR. */
export const FIRST_DATA_TAG = 0x00010000;

export function tagAt(view: DataView, at: number, littleEndian: boolean): number {
  return view.getUint16(at, littleEndian) * 0x10000 + view.getUint16(at + 2, littleEndian);
}

/** Whether four bytes, read in order, are the item tag in either byte order. */
export function isItemTag(fourBytes: number): boolean {
  return fourBytes === ITEM_AS_STORED || fourBytes === ITEM;
}

/** Compares the bytes with themselves, shifted by one, which is far quicker than a loop. */
export function isZeros(bytes: Buffer): boolean {
  return !bytes[0] && bytes.subarray(1).equals(bytes.subarray(0, -1));
}
