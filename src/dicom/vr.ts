// Value representations, and the form of header that each has.
export enum VrForm {
  /** Not two capital letters, so the element is in implicit VR. */
  None,
  /** Followed by a 16-bit length. */
  Short,
  /** Followed by two reserved bytes and a 32-bit length. */
  Long,
  /** Capitals that the standard does not define. Future VRs are long (PS3.5 6.2). */
  Unknown,
}

const SHORT = "AE AS AT CS DA DS DT FD FL IS LO LT PN SH SL SS ST TM UI UL US";
const LONG = "OB OD OF OL OV OW SQ SV UC UN UR UT UV";

/** A VR's two bytes as one number, since the scanner looks at one for every element. */
export function vrCode(vr: string): number {
  return (vr.charCodeAt(0) << 8) | vr.charCodeAt(1);
}

export const SQ = vrCode("SQ");
export const UN = vrCode("UN");

/** Implicit VR, which is 0, and UN: neither says what the value holds. */
export function isOpaque(code: number): boolean {
  return code === 0 || code === UN;
}

const FORMS = new Uint8Array(0x10000);
for (let first = 65; first <= 90; first++) {
  FORMS.fill(VrForm.Unknown, (first << 8) + 65, (first << 8) + 91);
}
for (const vr of SHORT.split(" ")) FORMS[vrCode(vr)] = VrForm.Short;
for (const vr of LONG.split(" ")) FORMS[vrCode(vr)] = VrForm.Long;

export function vrForm(code: number): VrForm {
  return FORMS[code] ?? VrForm.None;
}

export function isDefinedVr(code: number): boolean {
  const form = vrForm(code);
  return form === VrForm.Short || form === VrForm.Long;
}

/**
 * Whether the four bytes after a tag can be a VR of any kind, blank ones too, and a 16-bit length.
 * As an implicit length they would be over 8 KiB.
 */
export function looksLikeVr(fourBytes: number): boolean {
  const isText = (byte: number): boolean => byte >= 0x20 && byte < 0x7f;
  if (fourBytes >>> 16 === 0) return fourBytes !== 0;
  return isText(fourBytes >>> 24) && isText((fourBytes >>> 16) & 0xff);
}
