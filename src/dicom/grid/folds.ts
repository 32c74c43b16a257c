// Counts the sampled cells in which the mapping turns space inside out.
import { build, determinant, dot, perAxis } from "../../geometry/matrix3";
import type { Matrix3, Vector3 } from "../../geometry/matrix3";
import { IDENTITY, LAST_ROW_LIMIT } from "../../geometry/matrix4";
import { measure } from "../../geometry/measures";
import { find, itemsOf } from "../data-set";
import type { DataSet } from "../data-set";
import { Tag } from "../tags";
import { FLOATS_PER_CELL } from "./cell-sample";
import type { CellSample } from "./cell-sample";
import { indexOf, numbersIn } from "./layout";
import type { Layout } from "./layout";

export interface Box {
  from: [number, number, number];
  to: [number, number, number];
}

export interface FoldCount {
  /** The sampled cells whose four vectors are defined. */
  defined: number;
  folded: number;
  isSample: boolean;
  /** Around the first points of the folded cells: by (i, j, k), and in mm from the grid's position. */
  indices: Box;
  offsetsMm: Box;
}

/** A count, or the part that made one impossible. */
export type Folding = FoldCount | "layout" | "dimensions-late" | "pre-unusable" | "pre-singular";

function preMatrixOf(registration: DataSet): Matrix3 | "pre-unusable" | "pre-singular" {
  const tag = Tag.PreDeformationMatrixRegistrationSequence;
  const [item, ...others] = itemsOf(registration, tag);
  const matrix = item
    ? numbersIn(item, Tag.FrameOfReferenceTransformationMatrix, "DS", 16)
    : IDENTITY;
  if (!matrix || others.length > 0 || find(registration, tag)?.kind === "withheld")
    return "pre-unusable";
  const { singular, lastRow } = measure(matrix);
  if (lastRow > LAST_ROW_LIMIT) return "pre-unusable";
  return singular ? "pre-singular" : build((row, column) => matrix[4 * row + column] ?? NaN);
}

function emptyBox(): Box {
  return { from: perAxis(() => Infinity), to: perAxis(() => -Infinity) };
}

function widen({ from, to }: Box, axis: 0 | 1 | 2, value: number): void {
  if (value < from[axis]) from[axis] = value;
  if (value > to[axis]) to[axis] = value;
}

/**
 * With S the grid's three steps and D the forward differences, A + ∇Δ = (A·S + D)·S⁻¹. So its
 * determinant has the sign of det A exactly when det(A·S + D) has the sign of det(A·S).
 */
export function countFolds(sample: CellSample, layout: Layout, registration: DataSet): Folding {
  const { dimensions, axes, resolution } = layout;
  if (!dimensions || !axes || !resolution) return "layout";
  const pre = preMatrixOf(registration);
  if (typeof pre === "string") return pre;
  const steps = build((step, axis) => axes[step][axis] * resolution[step]);
  const mapped = build((step, axis) => dot(pre[axis], steps[step]));
  const sign = Math.sign(determinant(mapped));
  if (!sign) return "layout";
  const [[ax, ay, az], [bx, by, bz], [cx, cy, cz]] = mapped;
  const toOffset = build((axis, step) => steps[step][axis]);
  const [indices, offsetsMm] = [emptyBox(), emptyBox()];
  const { vectors, points, size } = sample;
  let [defined, folded] = [0, 0];
  for (let n = 0; n < size; n++) {
    const at = n * FLOATS_PER_CELL;
    const x = vectors[at] as number;
    const y = vectors[at + 1] as number;
    const z = vectors[at + 2] as number;
    const ix = ax + ((vectors[at + 3] as number) - x);
    const iy = ay + ((vectors[at + 4] as number) - y);
    const iz = az + ((vectors[at + 5] as number) - z);
    const jx = bx + ((vectors[at + 6] as number) - x);
    const jy = by + ((vectors[at + 7] as number) - y);
    const jz = bz + ((vectors[at + 8] as number) - z);
    const kx = cx + ((vectors[at + 9] as number) - x);
    const ky = cy + ((vectors[at + 10] as number) - y);
    const kz = cz + ((vectors[at + 11] as number) - z);
    const volume = ix * (jy * kz - jz * ky) + iy * (jz * kx - jx * kz) + iz * (jx * ky - jy * kx);
    // One undefined or infinite value among the twelve makes the volume so too.
    if (!Number.isFinite(volume)) continue;
    defined++;
    if (sign * volume > 0) continue;
    folded++;
    const index: Vector3 = indexOf(points[n] as number, dimensions);
    for (const axis of [0, 1, 2] as const) {
      widen(indices, axis, index[axis]);
      widen(offsetsMm, axis, dot(toOffset[axis], index));
    }
  }
  return { defined, folded, isSample: !sample.isWhole, indices, offsetsMm };
}
