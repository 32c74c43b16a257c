// Builds the tree of selected elements.
import { leadsToVerdict } from "./data-set";
import type { DataSet, Item, Role, Selection, Sequence, TagPath, Value } from "./data-set";
import { LIMITS } from "./limits";
import { ReadError, tooLarge } from "./read-error";
import { Scopes } from "./scope";
import type { Scope, Sink, SwapWidth } from "./scope";
import { TAG_SLOTS, Tag, keywordOf, slotOf } from "./tags";

interface Level {
  sequence: Sequence;
  role: Role | undefined;
  item: Item | undefined;
  itemWanted: boolean;
  scope?: Scope;
}

/** A file with one such sequence for each frame would otherwise grow without bound. */
const PASSED_OVER_LISTED = 100;
const NO_PATHS: readonly TagPath[] = [];

const filters = new WeakMap<Selection, Uint8Array>();

function filterFor(selection: Selection): Uint8Array {
  let filter = filters.get(selection);
  if (!filter) {
    filters.set(selection, (filter = new Uint8Array(TAG_SLOTS)));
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
  private readonly scopes: Scopes;
  /** That of the innermost item. */
  private scope: Scope | undefined;

  constructor(private readonly selection: Selection) {
    this.filter = filterFor(selection);
    this.scopes = new Scopes(selection, this.root);
  }

  /** A quick test that is false for nearly all unwanted tags, and for no wanted one. */
  mayWant(tag: number): boolean {
    return this.filter[slotOf(tag)] === 1 || this.scope?.roleOf(tag) !== undefined;
  }

  isPastLastTag(tag: number): boolean {
    return tag > (this.selection.lastTag ?? Infinity);
  }

  get depth(): number {
    return this.levels.length;
  }

  roleOf(tag: number): Role | undefined {
    const role = this.scope?.roleOf(tag) ?? this.selection.get(tag);
    if (role === "table") return undefined;
    if (tag === Tag.ContentSequence) return role ?? this.scopes.contentRole;
    return role === "top" && this.levels.length > 0 ? undefined : role;
  }

  /** Defined if the selection wants this tag set aside at the present place. */
  asidePath(tag: number): TagPath | undefined {
    const { levels } = this;
    // This runs many times for each image, so it makes no closure.
    for (const path of this.selection.aside?.get(tag) ?? NO_PATHS) {
      if (path.length !== levels.length + 1) continue;
      let depth = 0;
      while (depth < levels.length && levels[depth]?.sequence.tag === path[depth]) depth++;
      if (depth === levels.length) return path;
    }
    return undefined;
  }

  setAside(path: TagPath, value: Value): void {
    const aside = (this.root.aside ??= []);
    if (aside.length < LIMITS.asideValues)
      aside.push({ path, item: this.levels[0]?.item?.index ?? 0, value });
  }

  add(value: Value, role: Role): void {
    if (this.scope?.take?.(value)) return;
    if (role === "value") this.valuesFound++;
    if (value.kind === "stored") this.keptBytes += value.bytes.length;
    if (this.keptBytes > LIMITS.keptBytes) throw tooLarge("The data to judge", LIMITS.keptBytes);
    this.attach(value, leadsToVerdict(role));
  }

  /** Adds a value in the role "length". If a sink is returned, the value's bytes must go to it. */
  addLength(tag: number, length: number, swap: SwapWidth): Sink | undefined {
    const value = { kind: "length" as const, tag, length };
    this.add(value, "length");
    return this.scope?.sinkFor?.(value, swap);
  }

  openSequence(tag: number, offset?: number): void {
    if (this.levels.length >= LIMITS.nestingDepth) {
      const cause = `Sequences are nested deeper than the limit of ${LIMITS.nestingDepth}`;
      throw new ReadError("limit", cause, { tag, offset });
    }
    const sequence: Sequence = { kind: "sequence", tag, itemCount: 0, items: [] };
    this.levels.push({
      sequence,
      role: this.roleOf(tag),
      item: undefined,
      itemWanted: false,
      scope: undefined,
    });
  }

  openItem(): void {
    const level = this.levels.at(-1);
    if (!level) return;
    level.item = { index: level.sequence.itemCount++, elements: [] };
    level.itemWanted = level.role === "sequence";
    const { tag } = level.sequence;
    const outer = this.levels.at(-2);
    this.scope = level.scope =
      outer?.scope?.enter?.(tag, level.item) ?? this.scopes.start(tag, level.item, !outer);
  }

  closeItem(): void {
    const level = this.levels.at(-1);
    if (!level?.item) return;
    if (level.scope?.close?.()) {
      level.itemWanted = true;
      this.valuesFound++;
    }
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
    this.scope = this.levels.at(-1)?.scope;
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
    this.scope = this.levels.at(-1)?.scope;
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
