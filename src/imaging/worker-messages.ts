// What the main thread and the image thread say to each other.
import type { Matrix4 } from "../geometry/matrix4";
import type { Overlay, PlaneChoice } from "./picture";
import type { Volume } from "./volume";

/** The next bytes of an instance. The buffer moves to the thread, and comes back in the receipt. */
export interface Block {
  kind: "block";
  series: number;
  voxelMm: number | undefined;
  instance: number;
  buffer: ArrayBuffer;
  length: number;
  last: boolean;
  /** Why the stream broke off after these bytes. */
  failure?: string;
}

export interface BlockReceipt {
  buffer: ArrayBuffer;
  /** False once the rest of the instance is of no use. */
  wanted: boolean;
}

export type Request =
  | Block
  | { kind: "finish"; series: number }
  | { kind: "compare"; fixed: Volume; moving: Volume; stored: Matrix4 }
  | { kind: "sheet"; overlay: Overlay }
  | { kind: "plane"; overlay: Overlay; choice: PlaneChoice };

export interface Reply {
  id: number;
  result: object;
}
