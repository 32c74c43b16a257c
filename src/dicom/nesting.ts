// The sequences and items that are open at one point of a data set.
import { FIRST_DATA_TAG, ITEM_END, SEQUENCE_END, UNDEFINED_LENGTH } from "./framing";
import type { Encoding, Frame } from "./framing";
import { Tag, isPrivate } from "./tags";
import type { TreeBuilder } from "./tree-builder";
import { SQ, UN, isOpaque } from "./vr";

export class Nesting {
  /** The innermost. */
  frame: Frame;
  private readonly outer: Frame[] = [];
  private itemWasLeftOpen = false;

  constructor(
    private readonly tree: TreeBuilder,
    { explicitVr, littleEndian }: Encoding,
    start: number,
  ) {
    this.frame = {
      kind: "root",
      tag: 0,
      start,
      end: Infinity,
      bound: Infinity,
      explicitVr,
      littleEndian,
      mixed: false,
      encodingUnknown: false,
      before: undefined,
    };
  }

  /** `start` is the offset of the element's header, and `offset` that of its value. */
  openSequence(tag: number, vr: number, length: number, start: number, offset: number): void {
    const opaque = isOpaque(vr);
    if (tag === Tag.PixelData || (!opaque && vr !== SQ && length === UNDEFINED_LENGTH)) {
      return this.open("fragments", tag, length, start, offset);
    }
    const { depth, valuesFound } = this.tree;
    this.tree.openSequence(tag, start);
    this.open("sequence", tag, length, start, offset);
    if (isPrivate(tag) && length !== UNDEFINED_LENGTH) this.frame.before = { depth, valuesFound };
    if (!opaque) return;
    this.frame.explicitVr = false;
    this.frame.littleEndian = true;
    this.frame.mixed ||= vr === UN;
  }

  openItem(length: number, offset: number): void {
    this.tree.openItem();
    this.open("item", this.frame.tag, length, this.frame.start, offset);
    this.frame.encodingUnknown = true;
  }

  /** An item's first element shows its VR encoding. So does the first after a command set. */
  learnEncoding(tag: number, vr: number): void {
    const { frame } = this;
    if (frame.encodingUnknown) {
      frame.mixed ||= frame.explicitVr && vr === 0;
      frame.explicitVr = vr !== 0;
    }
    frame.encodingUnknown = tag < FIRST_DATA_TAG && frame.kind === "root";
  }

  /** Closes all that ends here by its length. A sequence's end also ends its last item. */
  closeAt(offset: number): void {
    while (offset === this.frame.bound) {
      const endsWithSequence = this.frame.kind === "item" && offset === this.outer.at(-1)?.end;
      if (offset !== this.frame.end && !endsWithSequence) return;
      this.close();
    }
  }

  /** Acts on the delimiter of an item or a sequence. False if it contradicts an earlier one. */
  delimit(tag: number): boolean {
    const { kind, end } = this.frame;
    // The item was not left open after all, so what followed was put in the wrong place.
    if (kind === "root") return !(tag === ITEM_END && this.itemWasLeftOpen);
    // Some writers add a delimiter after a defined length. It is harmless.
    if (end !== Infinity) return true;
    if (kind !== "item") {
      if (tag === SEQUENCE_END) this.close();
      return true;
    }
    if (tag !== ITEM_END && tag !== SEQUENCE_END) return false;
    this.close();
    if (tag === ITEM_END) return true;
    this.itemWasLeftOpen = true;
    return this.delimit(tag);
  }

  /**
   * Leaves the innermost private sequence of known length, and returns it. It is not left once a
   * wanted value was found in it, since more of them may follow the fault.
   */
  leavePrivateSequence(): Frame | undefined {
    const frames = [...this.outer, this.frame];
    const index = frames.findLastIndex((frame) => frame.before);
    const sequence = frames[index];
    if (sequence?.before?.valuesFound !== this.tree.valuesFound) return undefined;
    this.tree.passOver(sequence.before.depth, sequence.start);
    this.outer.length = index;
    this.frame = this.outer.pop() ?? this.frame;
    return sequence;
  }

  private open(
    kind: Frame["kind"],
    tag: number,
    length: number,
    start: number,
    offset: number,
  ): void {
    const { explicitVr, littleEndian, mixed } = this.frame;
    const end = length === UNDEFINED_LENGTH ? Infinity : offset + length;
    const bound = Math.min(end, this.frame.bound);
    this.outer.push(this.frame);
    this.frame = {
      kind,
      tag,
      start,
      end,
      bound,
      explicitVr,
      littleEndian,
      mixed,
      encodingUnknown: false,
      before: undefined,
    };
  }

  private close(): void {
    if (this.frame.kind === "item") this.tree.closeItem();
    if (this.frame.kind === "sequence") this.tree.closeSequence();
    this.frame = this.outer.pop() ?? this.frame;
  }
}
