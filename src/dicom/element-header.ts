// Reads an element's VR and length, also where the writer broke PS3.5 7.1.
import { ITEM, ITEM_AS_STORED, SEQUENCE_END, UNDEFINED_LENGTH, isZeros, tagAt } from "./framing";
import type { Frame } from "./framing";
import { LIMITS } from "./limits";
import { UN, VrForm, isDefinedVr, looksLikeVr, vrCode, vrForm } from "./vr";

export interface ElementHeader {
  /** 0 in implicit VR. */
  vr: number;
  /** Of the header itself. */
  size: number;
  /** Of the value. */
  length: number;
}

/** The bytes in hand, from the start of an element. */
export interface Window {
  view: DataView;
  at: number;
  /** How many bytes the enclosing items leave for this element and those after it. */
  room: number;
  /** No more bytes will come. */
  final: boolean;
}

/** Read as a length, an explicit VR gives an odd or a huge number. */
const ODD_OR_HUGE = 0xffff0001;

/**
 * Whether the next header starts where this reading of the element says. A number is how many
 * bytes it takes to tell.
 */
function isConfirmed(header: ElementHeader, window: Window, frame: Frame): boolean | number {
  const { view, at, room, final } = window;
  const defined = header.length !== UNDEFINED_LENGTH;
  const end = header.size + (defined ? header.length : 0);
  if (end > room || end > LIMITS.valueBytes) return false;
  if (end === room) return defined;
  if (end + 8 > room) return false;
  if (at + end + 8 > view.byteLength) {
    if (!final) return end + 8;
    const rest = view.byteLength - at - end;
    if (rest < 0 || !defined) return false;
    return isZeros(Buffer.from(view.buffer, view.byteOffset + at + end, rest));
  }
  const next = tagAt(view, at + end, frame.littleEndian);
  if (next >= ITEM && next <= SEQUENCE_END) return !defined || frame.kind === "item";
  if (!defined) return false;
  if (next === 0) return header.length > 0 && frame.kind === "root";
  if (next <= tagAt(view, at, frame.littleEndian)) return false;
  const nextVr = view.getUint16(at + end + 4);
  // After an empty value, the 32-bit length of a long header would read as a group length's tag.
  if (header.length === 0 && next % 0x10000 === 0) return nextVr === vrCode("UL");
  return header.vr === 0 || vrForm(nextVr) !== VrForm.None || nextVr === view.getUint16(at + 4);
}

/** A blank or unknown VR does not say which form its length has, so each form is tried. */
function readUnknownVr(window: Window, frame: Frame): ElementHeader | number | undefined {
  const { view, at, room, final } = window;
  const code = view.getUint16(at + 4);
  const short = { vr: UN, size: 8, length: view.getUint16(at + 6, frame.littleEndian) };
  const implicit = { vr: 0, size: 8, length: view.getUint32(at + 4, frame.littleEndian) };
  const inHand = at + 12 <= view.byteLength;
  if (room >= 12 && !inHand && !final) return 12;
  const followed = room >= 12 && inHand;
  if (followed && short.length !== 0 && view.getUint32(at + 8) === ITEM_AS_STORED) {
    if (short.length < 8 || implicit.length <= Math.min(room, LIMITS.keptBytes)) return implicit;
  }
  const long =
    followed && short.length === 0
      ? { vr: UN, size: 12, length: view.getUint32(at + 8, frame.littleEndian) }
      : undefined;
  for (const header of long ? [short, long, implicit] : [short, implicit]) {
    const confirmed = isConfirmed(header, window, frame);
    if (confirmed !== false) return confirmed === true ? header : confirmed;
  }
  // Future VRs are long (PS3.5 6.2).
  if (vrForm(code) === VrForm.Unknown) return long;
  return frame.encodingUnknown ? implicit : undefined;
}

/** Where implicit VR is due: whether the writer used explicit VR all the same. */
function turnsExplicit(window: Window, frame: Frame): boolean | number {
  const { view, at, room } = window;
  const vr = view.getUint16(at + 4);
  if (!(frame.encodingUnknown || frame.mixed) || !isDefinedVr(vr)) return false;
  const asImplicit = view.getUint32(at + 4, frame.littleEndian);
  if (frame.mixed && (asImplicit & ODD_OR_HUGE) !== 0) return true;
  if (!frame.encodingUnknown) return false;
  if (asImplicit % 2 === 1 || asImplicit + 8 > room) return true;
  const length = view.getUint16(at + 6, frame.littleEndian);
  return isConfirmed({ vr, size: 8, length }, window, frame);
}

/**
 * Needs eight bytes in hand. Returns a number where it needs that many, and undefined where the
 * length cannot be told.
 */
export function readElementHeader(
  window: Window,
  frame: Frame,
): ElementHeader | number | undefined {
  const { view, at } = window;
  const { littleEndian } = frame;
  const vr = view.getUint16(at + 4);
  const explicit = frame.explicitVr || turnsExplicit(window, frame);
  if (typeof explicit === "number") return explicit;
  if (explicit) {
    const form = vrForm(vr);
    if (form === VrForm.Short) return { vr, size: 8, length: view.getUint16(at + 6, littleEndian) };
    if (form === VrForm.Long) {
      if (window.room < 12 || at + 12 > view.byteLength) return 12;
      return { vr, size: 12, length: view.getUint32(at + 8, littleEndian) };
    }
    if (looksLikeVr(view.getUint32(at + 4))) return readUnknownVr(window, frame);
  }
  return { vr: 0, size: 8, length: view.getUint32(at + 4, littleEndian) };
}
