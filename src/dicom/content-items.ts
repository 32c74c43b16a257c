// Finds the TABLE content items of an SR that hold a matrix (PS3.3 C.18.10). Of all other content
// it keeps only the numbers, because a cell may refer to one that comes before or after it.
import type { Item, Role, Value } from "./data-set";
import { LIMITS } from "./limits";
import type { Scope } from "./scope";
import { Tag } from "./tags";
import { numbersOf, textOf } from "./values";
import type { NumberValue } from "./values";

const MATRIX_CONCEPT = { value: "130520", scheme: "DCM" };

/** The attributes that can hold a cell's numbers, each with its VR. */
export const CELL_VALUES: ReadonlyMap<number, string> = new Map([
  [0x00720064, "IS"],
  [0x00720072, "DS"],
  [0x00720073, "OD"],
  [0x00720067, "OF"],
  [0x00720074, "FD"],
  [0x00720076, "FL"],
  [0x00720078, "UL"],
  [0x0072007a, "US"],
  [0x0072007c, "SL"],
  [0x0072007e, "SS"],
]);

/** A content item that has a number, or leads to one. */
export interface ContentNode {
  /** One sound number is kept bare, since a report can have very many. */
  number?: number | NumberValue[] | "withheld";
  /** By position in the Content Sequence, from 0. */
  children?: (ContentNode | undefined)[];
}

const TABLE_ROLES = new Map<number, Role>([
  [Tag.NumberOfTableRows, "context"],
  [Tag.NumberOfTableColumns, "context"],
  [Tag.CellValuesSequence, "sequence"],
]);
const CELL_PLACE: number[] = [
  Tag.TableRowNumber,
  Tag.TableColumnNumber,
  Tag.ReferencedContentItemIdentifier,
];
const CELL: Scope = {
  roleOf: (tag) => (CELL_VALUES.has(tag) || CELL_PLACE.includes(tag) ? "context" : undefined),
};
const TABLE: Scope = {
  roleOf: (tag) => TABLE_ROLES.get(tag),
  enter: (tag) => (tag === Tag.CellValuesSequence ? CELL : undefined),
};

export class ContentTree {
  readonly root: ContentNode = {};
  /** Whether numbers were left out, because of the limit. */
  isPartial = false;
  private kept = 0;

  /** Only content that hangs from the top level has an identifier (PS3.3 C.17.3.2.5). */
  scopeOf(item: Item, atTop: boolean): Scope {
    return new ContentItem(this, item, atTop ? { node: () => this.root } : undefined);
  }

  /** Books room for so many nodes or numbers. */
  admits(count: number): boolean {
    this.isPartial ||= (this.kept += count) > LIMITS.contentNumbers;
    return !this.isPartial;
  }
}

class ContentItem implements Scope {
  /** Each is undefined until it has been read, which in a disordered item may be after the table. */
  private isTable: boolean | undefined;
  private namesMatrix: boolean | undefined;

  constructor(
    private readonly tree: ContentTree,
    private readonly item: Item,
    private readonly parent: { node(): ContentNode | undefined } | undefined,
  ) {}

  roleOf(tag: number): Role | undefined {
    if (tag === Tag.ValueType) return "context";
    if (tag === Tag.ConceptNameCodeSequence && this.isTable) return "lead";
    return tag === Tag.TabulatedValuesSequence && this.mayBeMatrix ? "sequence" : undefined;
  }

  take(value: Value): boolean {
    if (value.tag !== Tag.ValueType) return false;
    this.isTable = textOf({ elements: [value] }, Tag.ValueType).toUpperCase() === "TABLE";
    return true;
  }

  enter(tag: number, item: Item): Scope | undefined {
    if (tag === Tag.ContentSequence) return new ContentItem(this.tree, item, this);
    if (tag === Tag.MeasuredValueSequence) return new MeasuredValue(this.tree, this);
    if (this.isTable === false) return undefined;
    if (tag === Tag.ConceptNameCodeSequence) return this.concept(item);
    return tag === Tag.TabulatedValuesSequence && this.mayBeMatrix ? TABLE : undefined;
  }

  close(): boolean {
    if (!this.isTable || !this.namesMatrix) return false;
    this.item.matrixTable = this.tree;
    return true;
  }

  /** Made only when a number is found in or below the item. */
  node(): ContentNode | undefined {
    const parent = this.parent?.node();
    const known = parent?.children?.[this.item.index];
    if (!parent || known || !this.tree.admits(1)) return known;
    return ((parent.children ??= [])[this.item.index] = { number: undefined });
  }

  private get mayBeMatrix(): boolean {
    return this.isTable !== false && this.namesMatrix !== false;
  }

  private concept(code: Item): Scope {
    return {
      roleOf: (tag) =>
        tag === Tag.CodeValue || tag === Tag.CodingSchemeDesignator ? "context" : undefined,
      close: () => {
        this.namesMatrix ||=
          textOf(code, Tag.CodeValue) === MATRIX_CONCEPT.value &&
          textOf(code, Tag.CodingSchemeDesignator) === MATRIX_CONCEPT.scheme;
        return false;
      },
    };
  }
}

/** Floating Point Value is the more exact form, so it is preferred (PS3.3 C.18.1.1). */
class MeasuredValue implements Scope {
  constructor(
    private readonly tree: ContentTree,
    private readonly owner: ContentItem,
  ) {}

  roleOf(tag: number): Role | undefined {
    const isNumber = tag === Tag.FloatingPointValue || tag === Tag.NumericValue;
    return isNumber && !this.tree.isPartial ? "context" : undefined;
  }

  take(value: Value): boolean {
    if (value.tag !== Tag.FloatingPointValue && value.tag !== Tag.NumericValue) return false;
    const node = this.owner.node();
    if (!node || (node.number !== undefined && node.number !== "withheld")) return true;
    const numbers = numbersOf(value, value.tag === Tag.NumericValue ? "DS" : "FD");
    const [first] = numbers;
    if (!first) node.number = value.kind === "withheld" ? "withheld" : node.number;
    else if (numbers.length === 1 && first.value !== null && !first.flaw) node.number = first.value;
    else if (this.tree.admits(numbers.length + first.text.length)) node.number = numbers;
    return true;
  }
}
