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
  /** In a UN value, which some writers fill with explicit VR against PS3.5 6.2.2. */
  inUnknown: boolean;
  /** Set on a private value that is only presumed to be a sequence. */
  presumed?: { depth: number; valuesFound: number };
}

export const ITEM = 0xfffee000;
export const ITEM_END = 0xfffee00d;
export const SEQUENCE_END = 0xfffee0dd;
/** The item tag in little endian, read as four bytes in order. */
export const ITEM_AS_STORED = 0xfeff00e0;
export const UNDEFINED_LENGTH = 0xffffffff;
export const FIRST_PIXEL_TAG = Tag.FloatPixelData;
