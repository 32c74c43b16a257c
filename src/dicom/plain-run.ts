// Passes quickly over plain elements, and keeps the short values among them that are wanted.
import { FIRST_DATA_TAG, FIRST_PIXEL_TAG, isItemTag } from "./framing";
import { LIMITS } from "./limits";
import { shortValue } from "./recent-values";
import type { TreeBuilder } from "./tree-builder";
import { VrForm, vrForm } from "./vr";

export interface Run {
  end: number;
  lastAt: number;
  lastTag: number;
}

/** False where the element has to be left to the scanner. */
function keep(
  tree: TreeBuilder,
  tag: number,
  vr: number,
  bytes: Buffer,
  start: number,
  end: number,
): boolean {
  if (end - start > LIMITS.asideValueBytes || tree.isPastLastTag(tag)) return false;
  const role = tree.roleOf(tag);
  if (role === "top" || role === "context") {
    tree.add(shortValue(tag, vr, bytes, start, end), role);
    return true;
  }
  if (role !== undefined) return false;
  const path = tree.asidePath(tag);
  if (path) tree.setAside(path, shortValue(tag, vr, bytes, start, end));
  return true;
}

/**
 * The scanner's fast path. Nearly every element is a plain value in little endian; this
 * finds a run of them between `from` and `limit`, and stops at anything that needs thought.
 */
export function plainRun(
  bytes: Buffer,
  view: DataView,
  from: number,
  limit: number,
  explicitVr: boolean,
  tree: TreeBuilder,
): Run | undefined {
  const end = limit | 0;
  let at = from | 0;
  let lastAt = -1;
  let lastTag = 0;
  while (at + 12 <= end) {
    const tag = (view.getUint16(at, true) << 16) | view.getUint16(at + 2, true);
    if (tag < FIRST_DATA_TAG || tag >= FIRST_PIXEL_TAG) break;
    const vr = explicitVr ? view.getUint16(at + 4) : 0;
    const plain = explicitVr ? vrForm(vr) === VrForm.Short : !isItemTag(view.getUint32(at + 8));
    const length = explicitVr ? view.getUint16(at + 6, true) : view.getUint32(at + 4, true);
    if (!plain || length > end - at - 8) break;
    if (tree.mayWant(tag) && !keep(tree, tag, vr, bytes, at + 8, at + 8 + length)) break;
    lastAt = at;
    lastTag = tag;
    at += 8 + length;
  }
  return lastAt < 0 ? undefined : { end: at, lastAt, lastTag };
}
