// What an element's value is: items, or bytes to keep.
import type { Role, Value } from "./data-set";
import type { ElementHeader } from "./element-header";
import { UNDEFINED_LENGTH } from "./framing";
import type { SwapWidth } from "./scope";
import { Tag } from "./tags";
import { SQ, isOpaque, vrCode } from "./vr";

/** Undefined where only the value's first four bytes can tell. */
export function holdsItems(
  tag: number,
  { vr, length }: ElementHeader,
  role?: Role,
): boolean | undefined {
  if (vr === SQ || length === UNDEFINED_LENGTH) return true;
  if (role === "sequence" || role === "count" || role === "lead")
    return isOpaque(vr) || length === 0;
  const mayHoldItems = isOpaque(vr) && role === undefined && length >= 8 && tag !== Tag.PixelData;
  return mayHoldItems ? undefined : false;
}

/** For a value of 32-bit floats. Big endian reverses what the stated VR takes for one number. */
export function swapWidthOf(vr: number, littleEndian: boolean): SwapWidth {
  if (littleEndian || isOpaque(vr) || vr === vrCode("OB")) return 0;
  return vr === vrCode("OW") ? 2 : 4;
}

const vrNames = new Map([[0, ""]]);

function vrName(vr: number): string {
  let name = vrNames.get(vr);
  if (name === undefined) vrNames.set(vr, (name = String.fromCharCode(vr >> 8, vr & 0xff)));
  return name;
}

export function storedValue(tag: number, vr: number, bytes: string, littleEndian: boolean): Value {
  return {
    kind: "stored",
    tag,
    vr: vrName(vr),
    bytes,
    littleEndian: littleEndian || isOpaque(vr),
  };
}
