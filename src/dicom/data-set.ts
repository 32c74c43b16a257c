// The selected elements of a data set, and how a caller selects them.
import type { ContentTree } from "./content-items";
import type { VectorSurvey } from "./grid/vector-reader";

/** Why an attribute is kept. All others are passed over. */
export type Role =
  /** A value, in the top-level data set only. */
  | "top"
  /** A value at any depth; the items around it are kept for its sake. */
  | "value"
  /** A value, in items that are kept for another reason. */
  | "context"
  /** Only the value's length, in items that are kept for another reason. A grid is also measured. */
  | "length"
  /** The table of an SR content item, where the item's concept says that it is a matrix. */
  | "table"
  /** A sequence with all its items, even empty ones. */
  | "sequence"
  /** A sequence's number of items, in items that are kept for another reason. */
  | "count"
  /** A sequence that leads to wanted values: it matters only when it cannot be opened. */
  | "lead";

/** Whether an element in this role is judged, or leads to one that is. */
export function leadsToVerdict(role: Role | undefined): boolean {
  return role === "value" || role === "sequence" || role === "lead";
}

/** The sequences around a value, outermost first, and then its own tag. */
export type TagPath = readonly number[];

export interface Selection extends ReadonlyMap<number, Role> {
  /** Values to copy to `DataSet.aside`, by their own tag. They never fail a reading. */
  readonly aside?: ReadonlyMap<number, readonly TagPath[]>;
  /** Bytes are read no further than this tag of the top-level data set. */
  readonly lastTag?: number;
}

export interface AsideValue {
  /** The very array that the selection gave. */
  path: TagPath;
  /** The position of its item in the outermost sequence; 0 at the top level. */
  item: number;
  value: Value;
}

export interface Sequence {
  kind: "sequence";
  tag: number;
  itemCount: number;
  /** Only the items that were kept. */
  items: Item[];
}

export type Value =
  /** As stored, one character a byte. `vr` is "" in implicit VR. */
  | { kind: "stored"; tag: number; vr: string; bytes: string; littleEndian: boolean }
  | { kind: "json"; tag: number; vr: string; values: (string | number | null)[] }
  | LongValue
  /** DICOM JSON that gives a BulkDataURI in place of the value. */
  | { kind: "withheld"; tag: number };

/** A value that is not kept. `survey` is what was measured while a grid's vectors passed. */
export interface LongValue {
  kind: "length";
  tag: number;
  length: number;
  survey?: VectorSurvey;
}

export type Element = Sequence | Value;

/** The selected elements, in stored order. A tag that is stored twice is here twice. */
export interface DataSet {
  elements: Element[];
  /** Set on a content item whose table is a matrix: the numbers that its cells can refer to. */
  matrixTable?: ContentTree;
  /** Set on the top level when the bytes go as far as Pixel Data. */
  reachedPixelData?: true;
  /** On the top level: values that no verdict rests on, in stored order, up to their limit. */
  aside?: AsideValue[];
  /** On the top level: the private sequences that could not be read, and where each starts. */
  passedOver?: { path: string; offset: number }[];
}

export interface Item extends DataSet {
  /** Position in its sequence, from 0. */
  index: number;
}

export function find(dataSet: DataSet, tag: number): Element | undefined {
  for (const element of dataSet.elements) if (element.tag === tag) return element;
  return undefined;
}

function sequencesOf(dataSet: DataSet, tag: number): Sequence[] {
  return dataSet.elements.filter((e): e is Sequence => e.tag === tag && e.kind === "sequence");
}

export function itemsOf(dataSet: DataSet, tag: number): Item[] {
  return sequencesOf(dataSet, tag).flatMap((sequence) => sequence.items);
}

/** The number of items; of a sequence that is stored twice, the larger. */
export function itemCount(dataSet: DataSet, tag: number): number {
  return sequencesOf(dataSet, tag).reduce((most, { itemCount }) => Math.max(most, itemCount), 0);
}
