// Passes quickly over elements that nobody wants.
import { FIRST_DATA_TAG, FIRST_PIXEL_TAG, isItemTag } from "./framing";
import type { TreeBuilder } from "./tree-builder";
import { VrForm, vrForm } from "./vr";

export interface Run {
  end: number;
  lastAt: number;
  lastTag: number;
}

/**
 * The scanner's fast path. Nearly every element is an unwanted plain value in little endian; this
 * finds a run of them between `from` and `limit`, and stops at anything that needs thought.
 */
export function plainRun(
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
    if (tag < FIRST_DATA_TAG || tag >= FIRST_PIXEL_TAG || tree.mayWant(tag)) break;
    const plain = explicitVr
      ? vrForm(view.getUint16(at + 4)) === VrForm.Short
      : !isItemTag(view.getUint32(at + 8));
    const length = explicitVr ? view.getUint16(at + 6, true) : view.getUint32(at + 4, true);
    if (!plain || length > end - at - 8) break;
    lastAt = at;
    lastTag = tag;
    at += 8 + length;
  }
  return lastAt < 0 ? undefined : { end: at, lastAt, lastTag };
}
