// Makes short stored values, and reuses the latest of each tag: the slices of a series share most.
import type { Value } from "./data-set";
import { storedValue } from "./element-value";
import { TAG_SLOTS, slotOf } from "./tags";

interface Recent {
  vr: number;
  text: string;
  value: Value;
}

const recent = new Array<Recent | undefined>(TAG_SLOTS).fill(undefined);

function isSame(text: string, bytes: Buffer, start: number, end: number): boolean {
  if (text.length !== end - start) return false;
  // UIDs differ at their ends.
  for (let at = end - 1; at >= start; at--)
    if (bytes[at] !== text.charCodeAt(at - start)) return false;
  return true;
}

/** For little endian. The value may be shared, so nobody may change it. */
export function shortValue(
  tag: number,
  vr: number,
  bytes: Buffer,
  start: number,
  end: number,
): Value {
  const slot = slotOf(tag);
  const last = recent[slot];
  if (last?.value.tag === tag && last.vr === vr && isSame(last.text, bytes, start, end))
    return last.value;
  const text = bytes.toString("latin1", start, end);
  const value = storedValue(tag, vr, text, true);
  recent[slot] = { vr, text, value };
  return value;
}
