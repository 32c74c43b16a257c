// Builds the tree of selected elements.
import { leadsToVerdict } from "./data-set";
import type { DataSet, Item, Role, Selection, Sequence, TagPath, Value } from "./data-set";
import { LIMITS } from "./limits";
import { ReadError, tooLarge } from "./read-error";
import { keywordOf } from "./tags";

interface Level {
  sequence: Sequence;
  role: Role | undefined;
  item: Item | undefined;
  itemWanted: boolean;
}

/** A file with one such sequence for each frame would otherwise grow without bound. */
const PASSED_OVER_LISTED = 100;

const filters = new WeakMap<Selection, Uint8Array>();

function slotOf(tag: number): number {
  return Math.imul(tag, 0x9e3779b1) >>> 20;
}

function filterFor(selection: Selection): Uint8Array {
  let filter = filters.get(selection);
  if (!filter) {
    filters.set(selection, (filter = new Uint8Array(4096)));
    for (const tag of selection.keys()) filter[slotOf(tag)] = 1;
    for (const tag of selection.aside?.keys() ?? []) filter[slotOf(tag)] = 1;
  }
  return filter;
}

/** Gathers the selected elements from a reader, and drops the items that hold none. */
export class TreeBuilder {
  readonly root: DataSet = { elements: [] };
  /** How many "value" elements have been seen. */
  valuesFound = 0;
  private readonly levels: Level[] = [];
  private keptElements = 0;
  private keptBytes = 0;

  private readonly filter: Uint8Array;

  constructor(private readonly selection: Selection) {
    this.filter = filterFor(selection);
  }

  /** A quick test that is false for nearly all unwanted tags, and for no wanted one. */
  mayWant(tag: number): boolean {
    return this.filter[slotOf(tag)] === 1;
  }

  get depth(): number {
    return this.levels.length;
  }

  roleOf(tag: number): Role | undefined {
    const role = this.selection.get(tag);
    return role === "top" && this.levels.length > 0 ? undefined : role;
  }

  /** Defined if the selection wants this tag set aside at the present place. */
  asidePath(tag: number): TagPath | undefined {
    const { levels } = this;
    return this.selection.aside
      ?.get(tag)
      ?.find(
        (path) =>
          path.length === levels.length + 1 &&
          levels.every(({ sequence }, i) => sequence.tag === path[i]),
      );
  }

  setAside(path: TagPath, value: Value): void {
    const aside = (this.root.aside ??= []);
    if (aside.length < LIMITS.asideValues)
      aside.push({ path, item: this.levels[0]?.item?.index ?? 0, value });
  }

  add(value: Value, role: Role): void {
    if (role === "value") this.valuesFound++;
    if (value.kind === "stored") this.keptBytes += value.bytes.length;
    if (this.keptBytes > LIMITS.keptBytes) throw tooLarge("The data to judge", LIMITS.keptBytes);
    this.attach(value, leadsToVerdict(role));
  }

  openSequence(tag: number, offset?: number): void {
    if (this.levels.length >= LIMITS.nestingDepth) {
      const cause = `Sequences are nested deeper than the limit of ${LIMITS.nestingDepth}`;
      throw new ReadError("limit", cause, { tag, offset });
    }
    const sequence: Sequence = { kind: "sequence", tag, itemCount: 0, items: [] };
    this.levels.push({ sequence, role: this.roleOf(tag), item: undefined, itemWanted: false });
  }

  openItem(): void {
    const level = this.levels.at(-1);
    if (!level) return;
    level.item = { index: level.sequence.itemCount++, elements: [] };
    level.itemWanted = level.role === "sequence";
  }

  closeItem(): void {
    const level = this.levels.at(-1);
    if (!level?.item) return;
    if (level.itemWanted) {
      level.sequence.items.push(level.item);
      this.countKept();
      return;
    }
    for (const dropped of level.item.elements) {
      this.keptElements--;
      if (dropped.kind === "stored") this.keptBytes -= dropped.bytes.length;
    }
  }

  closeSequence(): void {
    const level = this.levels.pop();
    if (!level) return;
    const wanted = level.sequence.items.length > 0 || level.role === "sequence";
    if (wanted || level.role === "count") this.attach(level.sequence, wanted);
  }

  /** Forgets the sequences opened below `depth`, and notes that the outermost was not read. */
  passOver(depth: number, offset: number): void {
    const noted = (this.root.passedOver ??= []);
    if (noted.length < PASSED_OVER_LISTED) {
      const steps = this.levels
        .slice(0, depth + 1)
        .map(
          ({ sequence, item }, i) =>
            keywordOf(sequence.tag) + (i < depth ? `[${item?.index}]` : ""),
        );
      noted.push({ path: steps.join("."), offset });
    }
    this.levels.length = depth;
  }

  private attach(element: Sequence | Value, wanted: boolean): void {
    const level = this.levels.at(-1);
    (level?.item ?? this.root).elements.push(element);
    if (level && wanted) level.itemWanted = true;
    this.countKept();
  }

  private countKept(): void {
    if (++this.keptElements > LIMITS.keptElements) {
      throw new ReadError(
        "limit",
        `More than the limit of ${LIMITS.keptElements} elements to judge`,
      );
    }
  }
}
