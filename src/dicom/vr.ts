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
