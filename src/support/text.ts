// Controls, line separators and the marks that reverse the direction of text.
// eslint-disable-next-line no-control-regex -- these are what it finds
const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** Spells out every character that could act on a terminal or break a line. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** One line of JSON that is also safe on a terminal: JSON.stringify leaves C1 controls bare. */
export function jsonLine(value: unknown): string {
  return printable(JSON.stringify(value));
}

export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 3)}...` : text;
}

/** Outside text, fit to stand inside a message. */
export function quote(text: string): string {
  return `"${printable(clip(text, 40))}"`;
}

/** 1,234,567. Intl would add a fifth to the start-up of `check`. */
export function grouped(n: number): string {
  return String(n).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function count(n: number, one: string, many = `${one}s`): string {
  return `${grouped(n)} ${n === 1 ? one : many}`;
}

/** A number to a few significant digits, so that a small one never reads as 0. */
export function figure(value: number, digits = 3): string {
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) >= 1e9 ? rounded.toExponential() : String(rounded);
}

/** Drops the given characters from both ends, in linear time whatever the input. */
export function trim(text: string, characters: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && characters.includes(text.charAt(start))) start++;
  while (end > start && characters.includes(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Decodes a text file as editors save it: UTF-8 or UTF-16, marked or not, else Windows-1252. */
export function decodeTextFile(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) {
    return new TextDecoder("utf-16le").decode(bytes);
  }
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) {
    return new TextDecoder("utf-16be").decode(bytes);
  }
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    const marked = first === 0xef && second === 0xbb;
    return new TextDecoder(marked ? "utf-8" : "windows-1252").decode(bytes);
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
