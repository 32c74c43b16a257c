// Selection that depends on the place: inside a deformation grid, and inside an SR content item.
import type { DataSet, Item, LongValue, Role, Selection, Value } from "./data-set";
import { Tag } from "./tags";
import { textOf } from "./values";

export const ENHANCED_DOSE_REPORT = "1.2.840.10008.5.1.4.1.1.88.76";

/** These place a grid in the patient. Without them its vectors are still checked, but not for folds. */
export const GRID_LAYOUT: readonly number[] = [
  Tag.ImagePositionPatient,
  Tag.ImageOrientationPatient,
  Tag.GridResolution,
];

/** Takes a long value in pieces. A piece is not referred to afterwards. */
export interface Sink {
  push(bytes: Buffer): void;
}

/** How many bytes have to be reversed at a time to make a value little endian. */
export type SwapWidth = 0 | 2 | 4;

/** Selects the elements directly in one item, ahead of the general selection. */
export interface Scope {
  roleOf(tag: number): Role | undefined;
  /** True if the scope has used the value, so that the tree need not keep it. */
  take?(value: Value): boolean;
  /** Where the bytes of a value in the role "length" should go, if they are wanted. */
  sinkFor?(value: LongValue, swap: SwapWidth): Sink | undefined;
  /** The scope of an item of a sequence that lies in this one. */
  enter?(sequenceTag: number, item: Item): Scope | undefined;
  /** The item has ended. True if it is to be kept for its own sake. */
  close?(): boolean;
}

/* eslint-disable @typescript-eslint/no-require-imports -- loaded on first use, by synchronous code */
type Grids = typeof import("./grid/grid-scopes");
type Content = typeof import("./content-items");
let grids: Grids | undefined;
let content: Content | undefined;
const loadGrids = (): Grids => (grids ??= require("./grid/grid-scopes") as Grids);
const loadContent = (): Content => (content ??= require("./content-items") as Content);
/* eslint-enable @typescript-eslint/no-require-imports */

/** Starts the scopes of one data set. */
export class Scopes {
  private grids: InstanceType<Grids["GridScopes"]> | undefined;
  private content: InstanceType<Content["ContentTree"]> | undefined;

  constructor(
    private readonly selection: Selection,
    private readonly root: DataSet,
  ) {}

  /** In a dose report the content leads to matrices, so it must not be left out unnoticed. */
  get contentRole(): Role | undefined {
    if (!this.selection.has(Tag.TabulatedValuesSequence)) return undefined;
    return textOf(this.root, Tag.SOPClassUID) === ENHANCED_DOSE_REPORT ? "lead" : undefined;
  }

  /** For an item that no scope around it has claimed. */
  start(sequenceTag: number, item: Item, atTop: boolean): Scope | undefined {
    if (sequenceTag === Tag.ContentSequence && this.selection.has(Tag.TabulatedValuesSequence))
      return (this.content ??= new (loadContent().ContentTree)()).scopeOf(item, atTop);
    const isGrid = sequenceTag === Tag.DeformableRegistrationGridSequence;
    if (!isGrid && sequenceTag !== Tag.DeformableRegistrationSequence) return undefined;
    if (!this.selection.has(Tag.VectorGridData)) return undefined;
    this.grids ??= new (loadGrids().GridScopes)();
    return isGrid ? this.grids.grid(item) : this.grids.registration(item);
  }
}
