// Walks a data set's bytes as they arrive, and hands the selected elements to a tree.
import { leadsToVerdict } from "./data-set";
import { readElementHeader } from "./element-header";
import type { ElementHeader } from "./element-header";
import { holdsItems, storedValue, swapWidthOf } from "./element-value";
import {
  FIRST_DATA_TAG,
  FIRST_PIXEL_TAG,
  ITEM,
  SEQUENCE_END,
  UNDEFINED_LENGTH,
  isItemTag,
  isZeros,
  tagAt,
} from "./framing";
import type { Encoding } from "./framing";
import { LIMITS } from "./limits";
import { Nesting } from "./nesting";
import { Padding } from "./padding";
import { plainRun } from "./plain-run";
import { ReadError, tooLarge } from "./read-error";
import type { Position } from "./read-error";
import type { Sink } from "./scope";
import { Tag } from "./tags";
import type { TreeBuilder } from "./tree-builder";

/** How far a data set is read. */
export type Extent = "to-pixel-data" | "whole";

/** Holds only the element in hand. The result never depends on where the chunks are cut. */
export class Scanner {
  /** No further byte can change the result. */
  done = false;
  private readonly nesting: Nesting;
  private toSkip = 0;
  /** Takes the bytes of `toSkip`, where they are measured on their way past. */
  private sink: Sink | undefined;
  private held: Buffer[] = [];
  private heldLength = 0;
  private needed = 0;
  private final = false;
  private tag: number | undefined;
  private elementStart: number;
  private padding: Padding | undefined;
  /** Where zeros began to stand in an item, if no element has followed them. */
  private wipedAt: number | undefined;
  /** False from Pixel Data until the next wanted element: many files end in stray bytes. */
  private faultsCount = true;

  constructor(
    private readonly tree: TreeBuilder,
    encoding: Encoding,
    /** Of the next byte that has not been consumed. */
    private offset: number,
    private readonly extent: Extent = "to-pixel-data",
  ) {
    this.elementStart = offset;
    this.nesting = new Nesting(tree, encoding, offset);
  }

  /** The chunk is not referred to afterwards, so the caller may reuse it. */
  push(chunk: Buffer): void {
    if (this.done) return;
    if (this.heldLength + chunk.length < this.needed && !this.final) return this.hold(chunk);
    const bytes = this.heldLength > 0 ? Buffer.concat([...this.held, chunk]) : chunk;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const base = this.offset;
    this.held = [];
    this.heldLength = this.needed = 0;
    while (this.needed === 0 && !this.done) {
      try {
        if (!this.step(bytes, view, base)) return;
      } catch (error) {
        this.recover(error);
      }
    }
    if (!this.done) this.hold(bytes.subarray(this.offset - base));
  }

  /** For a reader that can seek: how many bytes it should leave out. The last one proves the rest. */
  skipBySeeking(): number {
    if (this.sink) return 0;
    const distance = Math.max(0, this.toSkip - Number(this.faultsCount));
    this.toSkip -= distance;
    this.offset += distance;
    return distance;
  }

  /** How many of the next bytes belong to a value that is being measured. */
  get bytesToMeasure(): number {
    return this.sink ? this.toSkip : 0;
  }

  get position(): Position {
    return { tag: this.tag, offset: this.elementStart };
  }

  end(): void {
    this.final = true;
    if (this.heldLength >= 8) this.push(Buffer.alloc(0));
    if (this.done || !this.faultsCount) return;
    const zerosAt = this.padding?.isTooLong ? this.padding.start : this.wipedAt;
    if (zerosAt !== undefined)
      throw new ReadError("truncated", "Zeros replace the end of the data", { offset: zerosAt });
    if (this.toSkip > 0 || this.heldLength >= 8) {
      throw new ReadError("truncated", "The data ends inside an element", this.position);
    }
    if (this.heldLength > 0 && !this.holdsPadding()) {
      throw new ReadError("truncated", "The data ends in the header that follows", this.position);
    }
    const { kind, tag, start } = this.nesting.frame;
    if (kind !== "root") {
      throw new ReadError("truncated", "The data ends inside a sequence", { tag, offset: start });
    }
  }

  /** One zero may begin a tag such as (5200,9229), unless it evens the length. Two cannot. */
  private holdsPadding(): boolean {
    if ((this.tag ?? 0) < FIRST_DATA_TAG) return false;
    if (this.heldLength === 1 && this.offset % 2 === 0) return false;
    return this.held.every(isZeros);
  }

  private hold(bytes: Buffer): void {
    this.held.push(Buffer.from(bytes));
    this.heldLength += bytes.length;
  }

  /** Consumes one header, or asks for more by setting `needed`. False once the chunk is used up. */
  private step(bytes: Buffer, view: DataView, base: number): boolean {
    const skipped = Math.min(this.toSkip, base + bytes.length - this.offset);
    this.sink?.push(bytes.subarray(this.offset - base, this.offset - base + skipped));
    this.offset += skipped;
    this.toSkip -= skipped;
    if (this.toSkip > 0) return false;
    this.sink = undefined;
    this.passPlainElements(bytes, view, base);
    this.nesting.closeAt(this.offset);
    const at = this.offset - base;
    if (at === bytes.length) return false;
    if (this.padding) return this.passPadding(this.padding, bytes.subarray(at));
    const { littleEndian, kind, bound } = this.nesting.frame;
    if (this.offset + 8 > bound) throw this.malformed("A sequence ends mid-header");
    if (this.lacks(8, bytes.length - at)) return true;
    const tag = tagAt(view, at, littleEndian);
    if (tag >= ITEM && tag <= SEQUENCE_END) {
      this.delimiter(tag, view.getUint32(at + 4, littleEndian));
    } else if (kind === "root" || kind === "item") {
      const header = this.header(tag, view, at);
      if (header) this.element(tag, header, bytes, at);
    } else {
      throw this.malformed("A sequence holds something other than an item");
    }
    return true;
  }

  private passPlainElements(bytes: Buffer, view: DataView, base: number): void {
    const { kind, explicitVr, littleEndian, mixed, encodingUnknown, bound } = this.nesting.frame;
    if (kind !== "root" && kind !== "item") return;
    if (!littleEndian || mixed || encodingUnknown || this.padding) return;
    const end = Math.min(view.byteLength, bound - base);
    const run = plainRun(bytes, view, this.offset - base, end, explicitVr, this.tree);
    if (!run) return;
    this.wipedAt = undefined;
    this.tag = run.lastTag;
    this.elementStart = base + run.lastAt;
    this.offset = base + run.end;
  }

  private delimiter(tag: number, length: number): void {
    const { kind, bound } = this.nesting.frame;
    this.offset += 8;
    this.wipedAt = undefined;
    if (tag !== ITEM) {
      if (this.nesting.delimit(tag)) return;
      throw this.malformed("The delimiters of items and sequences do not match");
    }
    if (kind === "root" || kind === "item") throw this.malformed("An item is outside a sequence");
    if (length !== UNDEFINED_LENGTH && this.offset + length > bound) {
      throw this.malformed("An item is longer than the limit set by its sequence");
    }
    if (kind === "fragments") this.toSkip = length;
    else this.nesting.openItem(length, this.offset);
  }

  /** Undefined where there is no element to act on yet. */
  private header(tag: number, view: DataView, at: number): ElementHeader | undefined {
    const { frame } = this.nesting;
    const isZero = tag === 0 && view.getUint32(at + 4) === 0;
    if (frame.kind === "root") {
      if (tag >= FIRST_PIXEL_TAG && tag <= Tag.PixelData) {
        this.tree.root.reachedPixelData = true;
        this.faultsCount = false;
        this.done = this.extent === "to-pixel-data";
        if (this.done) this.elementStart = this.offset;
      }
      this.done ||= this.tree.isPastLastTag(tag);
      if (isZero) this.padding = new Padding(this.offset);
      if (this.done || isZero) return undefined;
    }
    this.wipedAt = isZero ? (this.wipedAt ?? this.offset) : undefined;
    this.faultsCount ||= leadsToVerdict(this.tree.roleOf(tag));
    this.tag = tag;
    this.elementStart = this.offset;
    const room = frame.bound - this.offset;
    const header = readElementHeader({ view, at, room, final: this.final }, frame);
    if (typeof header === "object") return header;
    if (!header)
      throw this.malformed("An element has an unknown VR, and its length cannot be told");
    this.lacks(header, view.byteLength - at);
    return undefined;
  }

  private element(tag: number, header: ElementHeader, bytes: Buffer, at: number): void {
    const { vr, size, length } = header;
    const { frame } = this.nesting;
    const available = bytes.length - at;
    const defined = length !== UNDEFINED_LENGTH;
    if (this.offset + size + (defined ? length : 0) > frame.bound) {
      throw this.malformed("An element is longer than the limit set by its item");
    }
    const role = this.tree.roleOf(tag);
    let isSequence = holdsItems(tag, header, role);
    if (isSequence === undefined) {
      if (this.lacks(size + 4, available)) return;
      isSequence = isItemTag(bytes.readUInt32BE(at + size));
    }
    if (isSequence) {
      if (role === "value") throw this.malformed("A value is stored as a sequence");
    } else if (role === "sequence" || role === "lead") {
      throw this.malformed("A sequence is stored as a value");
    } else if (role === "length") {
      this.sink = this.tree.addLength(tag, length, swapWidthOf(vr, frame.littleEndian));
    } else if (role !== undefined && role !== "count") {
      if (length > LIMITS.valueBytes) throw tooLarge("A value", LIMITS.valueBytes, this.position);
      if (this.lacks(size + length, available)) return;
      const value = bytes.toString("latin1", at + size, at + size + length);
      this.tree.add(storedValue(tag, vr, value, frame.littleEndian), role);
    } else if (length <= LIMITS.asideValueBytes) {
      const path = this.tree.asidePath(tag);
      if (path) {
        if (this.lacks(size + length, available)) return;
        const value = bytes.toString("latin1", at + size, at + size + length);
        this.tree.setAside(path, storedValue(tag, vr, value, frame.littleEndian));
      }
    }
    this.offset += size;
    this.nesting.learnEncoding(tag, vr);
    if (isSequence) this.nesting.openSequence(tag, vr, length, this.elementStart, this.offset);
    else this.toSkip = length;
  }

  private lacks(needed: number, available: number): boolean {
    if (this.offset + needed > this.nesting.frame.bound)
      throw this.malformed("An item ends mid-element");
    if (needed > available) this.needed = needed;
    return needed > available;
  }

  private passPadding(padding: Padding, rest: Buffer): false {
    const next = padding.push(rest);
    this.faultsCount ||= next === "file";
    if (next === "file") throw this.malformed("Another DICOM file is joined to its end");
    if (next === "data") throw this.malformed("Zeros replace the data that follows");
    this.offset += rest.length;
    return false;
  }

  /** Passes over a private sequence that cannot be read, and stray bytes after Pixel Data. */
  private recover(error: unknown): void {
    if (!(error instanceof ReadError)) throw error;
    const sequence = error.code === "malformed" && this.nesting.leavePrivateSequence();
    if (sequence) {
      this.toSkip = sequence.end - this.offset;
      this.tag = sequence.tag;
      this.elementStart = sequence.start;
    } else if (this.faultsCount) {
      throw error;
    } else {
      this.done = true;
    }
  }

  private malformed(cause: string): ReadError {
    return new ReadError("malformed", cause, this.position);
  }
}
