import {
  FIRST_PIXEL_TAG,
  ITEM,
  ITEM_AS_STORED,
  ITEM_END,
  SEQUENCE_END,
  UNDEFINED_LENGTH,
} from "./framing";
import type { Encoding, Frame } from "./framing";
import { LIMITS } from "./limits";
import { plainRun } from "./plain-run";
import { ReadError, tooLarge } from "./read-error";
import type { Position } from "./read-error";
import { Tag, isPrivate } from "./tags";
import type { TreeBuilder } from "./tree-builder";
import { VrForm, isDefinedVr, vrCode, vrForm } from "./vr";

const SQ = vrCode("SQ");
const UN = vrCode("UN");

/**
 * Walks a data set's bytes as they arrive, up to Pixel Data, and holds only the element in hand.
 * The result never depends on where the chunks are cut.
 */
export class Scanner {
  reachedPixelData = false;
  private readonly outer: Frame[] = [];
  private frame: Frame;
  private toSkip = 0;
  private held: Buffer[] = [];
  private heldLength = 0;
  private needed = 0;
  private tag: number | undefined;
  private elementStart: number;
  private inPadding = false;

  constructor(
    private readonly tree: TreeBuilder,
    encoding: Encoding,
    /** Of the next byte that has not been consumed. */
    private offset: number,
  ) {
    this.elementStart = offset;
    this.frame = {
      kind: "root",
      tag: 0,
      start: offset,
      end: Infinity,
      bound: Infinity,
      explicitVr: encoding.explicitVr,
      littleEndian: encoding.littleEndian,
      inUnknown: false,
      presumed: undefined,
    };
  }

  /** The chunk is not referred to afterwards, so the caller may reuse it. */
  push(chunk: Buffer): void {
    if (this.reachedPixelData) return;
    if (this.heldLength + chunk.length < this.needed) return this.hold(chunk);
    const bytes = this.heldLength > 0 ? Buffer.concat([...this.held, chunk]) : chunk;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const base = this.offset;
    this.held = [];
    this.heldLength = this.needed = 0;
    while (this.needed === 0 && !this.reachedPixelData) {
      try {
        if (!this.step(bytes, view, base)) return;
      } catch (error) {
        this.recover(error);
      }
    }
    if (!this.reachedPixelData) this.hold(bytes.subarray(this.offset - base));
  }

  /** For a reader that can seek: how many bytes it should leave out. The last one proves the rest. */
  leap(): number {
    const distance = Math.max(0, this.toSkip - 1);
    this.toSkip -= distance;
    this.offset += distance;
    return distance;
  }

  get position(): Position {
    return { tag: this.tag, offset: this.elementStart };
  }

  end(): void {
    if (this.reachedPixelData) return;
    if (this.toSkip > 0 || this.heldLength >= 8) {
      throw new ReadError("truncated", "The data ends inside an element", this.position);
    }
    if (this.heldLength > 0) {
      throw new ReadError("truncated", "The data ends in the header that follows", this.position);
    }
    if (this.frame.kind !== "root") {
      const position = { tag: this.frame.tag, offset: this.frame.start };
      throw new ReadError("truncated", "The data ends inside a sequence", position);
    }
  }

  private hold(bytes: Buffer): void {
    this.held.push(Buffer.from(bytes));
    this.heldLength += bytes.length;
  }

  /** Consumes one header, or asks for more by setting `needed`. False once the chunk is used up. */
  private step(bytes: Buffer, view: DataView, base: number): boolean {
    const skipped = Math.min(this.toSkip, base + bytes.length - this.offset);
    this.offset += skipped;
    this.toSkip -= skipped;
    if (this.toSkip > 0) return false;
    this.passPlainElements(view, base);
    while (this.offset === this.frame.end) this.close();
    const at = this.offset - base;
    if (at === bytes.length) return false;
    if (this.inPadding) return this.passPadding(bytes.subarray(at));
    if (this.offset + 8 > this.frame.bound) throw this.malformed("A sequence ends mid-header");
    if (at + 8 > bytes.length) {
      this.needed = 8;
      return true;
    }
    const { littleEndian, kind } = this.frame;
    const tag = view.getUint16(at, littleEndian) * 0x10000 + view.getUint16(at + 2, littleEndian);
    if (tag >= ITEM && tag <= SEQUENCE_END) {
      this.delimiter(tag, view.getUint32(at + 4, littleEndian));
    } else if (kind === "root" || kind === "item") {
      this.element(tag, bytes, view, at);
    } else {
      throw this.malformed("A sequence holds something other than an item");
    }
    return true;
  }

  private passPlainElements(view: DataView, base: number): void {
    const { kind, explicitVr, littleEndian, inUnknown, bound } = this.frame;
    if ((kind !== "root" && kind !== "item") || !littleEndian || inUnknown || this.inPadding)
      return;
    const end = Math.min(view.byteLength, bound - base);
    const run = plainRun(view, this.offset - base, end, explicitVr, this.tree);
    if (!run) return;
    this.tag = run.lastTag;
    this.elementStart = base + run.lastAt;
    this.offset = base + run.end;
  }

  private delimiter(tag: number, length: number): void {
    const { kind, end, bound } = this.frame;
    this.offset += 8;
    if (tag !== ITEM) {
      // Some writers add a delimiter after a defined length. It is harmless.
      if (end !== Infinity || kind === "root") return;
      if (tag === (kind === "item" ? ITEM_END : SEQUENCE_END)) return this.close();
      if (tag === ITEM_END) return;
      throw this.malformed("An item is not closed");
    }
    if (kind === "root" || kind === "item") throw this.malformed("An item is outside a sequence");
    if (length !== UNDEFINED_LENGTH && this.offset + length > bound) {
      throw this.malformed("An item is longer than the limit set by its sequence");
    }
    if (kind === "fragments") {
      this.toSkip = length;
    } else {
      this.tree.openItem();
      this.open("item", this.frame.tag, length);
    }
  }

  private element(tag: number, bytes: Buffer, view: DataView, at: number): void {
    const { littleEndian, explicitVr, inUnknown, kind, bound } = this.frame;
    const available = bytes.length - at;
    let vr = view.getUint16(at + 4);
    let length = view.getUint32(at + 4, littleEndian);
    if (kind === "root") {
      if (tag >= FIRST_PIXEL_TAG && tag <= Tag.PixelData) {
        this.reachedPixelData = this.tree.root.reachedPixelData = true;
        return;
      }
      this.inPadding = tag === 0 && length === 0;
      if (this.inPadding) return;
    }
    this.tag = tag;
    this.elementStart = this.offset;
    // Read as a length, an explicit VR gives an odd or a huge number.
    const explicit = explicitVr || (inUnknown && isDefinedVr(vr) && (length & 0xffff0001) !== 0);
    const form = explicit ? vrForm(vr) : VrForm.None;
    let header = 8;
    if (form === VrForm.None) {
      vr = 0;
    } else if (form === VrForm.Short) {
      length = view.getUint16(at + 6, littleEndian);
    } else {
      header = 12;
      if (this.lacks(header, available)) return;
      length = view.getUint32(at + 8, littleEndian);
    }
    const defined = length !== UNDEFINED_LENGTH;
    if (this.offset + header + (defined ? length : 0) > bound) {
      throw this.malformed("An element is longer than the limit set by its item");
    }

    const role = this.tree.roleOf(tag);
    const knownSequence = role === "sequence" || role === "count" || role === "lead";
    const opaque = vr === 0 || vr === UN;
    let isSequence = vr === SQ || !defined || (knownSequence && (opaque || length === 0));
    if (!isSequence && opaque && role === undefined && length >= 8 && tag !== Tag.PixelData) {
      if (this.lacks(header + 4, available)) return;
      isSequence = view.getUint32(at + header) === ITEM_AS_STORED;
    }
    if (isSequence) {
      if (role === "value") throw this.malformed("A value is stored as a sequence");
      this.offset += header;
      return this.openSequence(tag, vr, length);
    }
    if (role === "sequence" || role === "lead")
      throw this.malformed("A sequence is stored as a value");

    if (role === "length") {
      this.tree.add({ kind: "length", tag, length }, role);
    } else if (role !== undefined && role !== "count") {
      if (length > LIMITS.valueBytes) throw tooLarge("A value", LIMITS.valueBytes, this.position);
      if (this.lacks(header + length, available)) return;
      this.tree.add(
        {
          kind: "stored",
          tag,
          vr: vr === 0 ? "" : String.fromCharCode(vr >> 8, vr & 0xff),
          bytes: bytes.toString("latin1", at + header, at + header + length),
          littleEndian: littleEndian || opaque,
        },
        role,
      );
    }
    this.offset += header;
    this.toSkip = length;
  }

  private lacks(needed: number, available: number): boolean {
    if (this.offset + needed > this.frame.bound) throw this.malformed("An item ends mid-element");
    if (needed > available) this.needed = needed;
    return needed > available;
  }

  private openSequence(tag: number, vr: number, length: number): void {
    const opaque = vr === 0 || vr === UN;
    if (tag === Tag.PixelData || (!opaque && vr !== SQ && length === UNDEFINED_LENGTH)) {
      return this.open("fragments", tag, length);
    }
    const { depth, valuesFound } = this.tree;
    this.tree.openSequence(tag, this.elementStart);
    this.open("sequence", tag, length);
    if (!opaque) return;
    this.frame.explicitVr = false;
    this.frame.littleEndian = true;
    this.frame.inUnknown ||= vr === UN;
    if (isPrivate(tag) && length !== UNDEFINED_LENGTH) this.frame.presumed = { depth, valuesFound };
  }

  private open(kind: Frame["kind"], tag: number, length: number): void {
    const { explicitVr, littleEndian, inUnknown } = this.frame;
    const end = length === UNDEFINED_LENGTH ? Infinity : this.offset + length;
    const bound = Math.min(end, this.frame.bound);
    const start = kind === "item" ? this.frame.start : this.elementStart;
    this.outer.push(this.frame);
    const presumed = undefined;
    this.frame = { kind, tag, start, end, bound, explicitVr, littleEndian, inUnknown, presumed };
  }

  private close(): void {
    if (this.frame.kind === "item") this.tree.closeItem();
    if (this.frame.kind === "sequence") this.tree.closeSequence();
    this.frame = this.outer.pop() ?? this.frame;
  }

  /** Some media pad a file with zeros. Data after them means that a block was wiped. */
  private passPadding(rest: Buffer): false {
    if (rest.some((byte) => byte !== 0))
      throw this.malformed("Zeros replace the data that follows");
    this.offset += rest.length;
    return false;
  }

  /** A private blob that only began like a sequence is passed over; any other fault stands. */
  private recover(error: unknown): void {
    if (!(error instanceof ReadError) || error.code !== "malformed") throw error;
    const frames = [...this.outer, this.frame];
    const index = frames.findLastIndex((frame) => frame.presumed);
    const blob = frames[index];
    if (blob?.presumed?.valuesFound !== this.tree.valuesFound) throw error;
    this.tree.abandon(blob.presumed.depth);
    this.outer.length = index;
    this.frame = this.outer.pop() ?? this.frame;
    this.toSkip = blob.end - this.offset;
    this.tag = blob.tag;
    this.elementStart = blob.start;
  }

  private malformed(cause: string): ReadError {
    return new ReadError("malformed", cause, this.position);
  }
}
