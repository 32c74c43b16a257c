// Numbers and text from stored values.
import { trim } from "../support/text";
import { decodeText } from "./character-set";
import { find } from "./data-set";
import type { DataSet, Element } from "./data-set";
import { Tag } from "./tags";

/** One value of a numeric attribute. */
export interface NumberValue {
  /** Null when it is empty, not finite, or outside the DS grammar. */
  value: number | null;
  /** As it was stored, less its legal padding. */
  text: string;
  /** The number is clear, but not encoded as PS3.5 6.2 asks. */
  flaw?: "too-long" | "padding";
}

const DECIMAL_STRING = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const BLANKS = " \t\0\r\n";
const MAX_DS_LENGTH = 16;

export function parseDecimalString(stored: string): NumberValue {
  const text = trim(stored, " ");
  const bare = trim(text, BLANKS);
  const value = DECIMAL_STRING.test(bare) ? Number(bare) : NaN;
  if (!Number.isFinite(value)) return { value: null, text };
  if (bare !== text) return { value, text, flaw: "padding" };
  return text.length > MAX_DS_LENGTH ? { value, text, flaw: "too-long" } : { value, text };
}

function fromBinary(value: number): NumberValue {
  return { value: Number.isFinite(value) ? value : null, text: String(value) };
}

type Getter = `get${"Float64" | "Float32" | "Uint32" | "Uint16" | "Int32" | "Int16"}`;

const BINARY: Record<string, [number, Getter]> = {
  FD: [8, "getFloat64"],
  OD: [8, "getFloat64"],
  FL: [4, "getFloat32"],
  OF: [4, "getFloat32"],
  UL: [4, "getUint32"],
  US: [2, "getUint16"],
  SL: [4, "getInt32"],
  SS: [2, "getInt16"],
};

function binaryForm(statedVr: string, dictionaryVr: string): (typeof BINARY)[string] | undefined {
  const vr = ["", "UN", "OB", "OW"].includes(statedVr) ? dictionaryVr : statedVr;
  return Object.hasOwn(BINARY, vr) ? BINARY[vr] : undefined;
}

/** False for an element that is absent, empty, or nothing but padding. */
export function hasNumbers(
  element: Element | undefined,
  dictionaryVr: string,
): element is Extract<Element, { vr: string }> {
  if (element?.kind === "json")
    return element.values.length > 1 || trim(element.values.join(), BLANKS) !== "";
  if (element?.kind !== "stored") return false;
  return (
    (binaryForm(element.vr, dictionaryVr) ? element.bytes : trim(element.bytes, BLANKS)) !== ""
  );
}

/** The values of an element, read by its stated VR, or by the dictionary's where it states none. */
export function numbersOf(element: Element | undefined, dictionaryVr: string): NumberValue[] {
  if (!hasNumbers(element, dictionaryVr)) return [];
  const binary = binaryForm(element.vr, dictionaryVr);
  if (element.kind === "json") {
    return element.values.map((value) => {
      if (typeof value === "number") return fromBinary(value);
      const parsed = parseDecimalString(value ?? "");
      return binary ? { value: parsed.value, text: parsed.text } : parsed;
    });
  }
  if (!binary) return element.bytes.split("\\").map(parseDecimalString);
  const [width, read] = binary;
  const bytes = Buffer.from(element.bytes, "latin1");
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return Array.from({ length: Math.ceil(bytes.length / width) }, (_, i) =>
    (i + 1) * width > bytes.length
      ? { value: null, text: "(part of a number)" }
      : fromBinary(view[read](i * width, element.littleEndian)),
  );
}

/** A text value less its padding; "" when absent. Pass `root` for VRs that use its character set. */
export function textOf(dataSet: DataSet, tag: number, root?: DataSet): string {
  const element = find(dataSet, tag);
  if (element?.kind === "json") return trim(element.values.join("\\"), " \0");
  if (element?.kind !== "stored") return "";
  const characterSet = root && textOf(root, Tag.SpecificCharacterSet);
  const text = characterSet === undefined ? element.bytes : decodeText(element.bytes, characterSet);
  return trim(text, " \0");
}

/** Such text is safe in a message, and holds no wildcard of a search. */
export function isUid(text: string): boolean {
  return /^[\d.]{1,64}$/.test(text);
}
