// Splits a matrix into translation, rotation, scales and shear.
import { build, dot, perAxis, polarFactor, rowLengths, transpose, unitRows } from "./matrix3";
import type { Axis, Matrix3, Vector3 } from "./matrix3";
import { assertAffine, linearPart, translationOf } from "./matrix4";
import type { Matrix4 } from "./matrix4";
import { measure, scalesRows } from "./measures";

export interface Decomposition {
  translationMm: Vector3;
  /** Right-handed, about the fixed x, then y, then z axis: R = Rz·Ry·Rx. Null if singular. */
  rotationDegrees: Vector3 | null;
  /** Along x, y and z. In a mirrored matrix the most reversed axis is negative. */
  scales: Vector3;
  /** How far the angles xy, xz and yz fall short of 90°. */
  shearDegrees: Vector3;
  /** Whether the scales are the lengths of the columns (R·S) or of the rows (S·R). */
  scaleOrder: "columns" | "rows";
  mirrored: boolean;
}

const DEGREES = 180 / Math.PI;

function asin(sine: number): number {
  return Math.asin(Math.max(-1, Math.min(1, sine))) * DEGREES;
}

function eulerDegrees(r: Matrix3): Vector3 {
  const aboutY = Math.atan2(-r[2][0], Math.hypot(r[0][0], r[1][0])) * DEGREES;
  // At ±90° about y the other two turns share an axis, so all of it is put on x.
  if (Math.hypot(r[0][0], r[1][0]) < 1e-8) {
    return [Math.atan2(-r[1][2], r[1][1]) * DEGREES, aboutY, 0];
  }
  return [Math.atan2(r[2][1], r[2][2]) * DEGREES, aboutY, Math.atan2(r[1][0], r[0][0]) * DEGREES];
}

/** Flipping this axis back leaves the smallest rotation. */
export function mostReversedAxis(m: Matrix4): Axis {
  const axes = unitRows(transpose(linearPart(m)));
  return ([0, 1, 2] as const).reduce((a, b) => (axes[b][b] < axes[a][a] ? b : a));
}

export function decompose(m: Matrix4, { tolerance = 1e-4, limit = 2e-3 } = {}): Decomposition {
  assertAffine(m);
  const measures = measure(m);
  const byRows = scalesRows(measures, tolerance, limit);
  const axes = byRows ? linearPart(m) : transpose(linearPart(m));
  const flipped = measures.mirrored ? mostReversedAxis(m) : undefined;
  const signs = perAxis((axis) => (axis === flipped ? -1 : 1));
  const proper = build((row, column) => signs[row] * axes[row][column]);
  const lengths = rowLengths(axes);
  const [x, y, z] = unitRows(proper);
  return {
    translationMm: translationOf(m),
    rotationDegrees: measures.singular
      ? null
      : eulerDegrees(polarFactor(byRows ? proper : transpose(proper))),
    scales: perAxis((axis) => signs[axis] * lengths[axis]),
    shearDegrees: [asin(dot(x, y)), asin(dot(x, z)), asin(dot(y, z))],
    scaleOrder: byRows ? "rows" : "columns",
    mirrored: measures.mirrored,
  };
}
