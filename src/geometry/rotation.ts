// A matrix's rotation as one angle about one axis.
import { norm, perAxis, polarFactor } from "./matrix3";
import type { Vector3 } from "./matrix3";
import { SINGULAR_LIMIT, linearPart, relativeDeterminant } from "./matrix4";
import type { Matrix4 } from "./matrix4";

export interface Rotation {
  /** From 0 to 180, right-handed about `axis`. */
  angleDegrees: number;
  /** A unit vector. Null where there is no rotation. */
  axis: Vector3 | null;
}

/** Below this sine of half the angle, the axis would be rounding noise. */
const NO_ROTATION = 1e-12;

/** The rotation that is left without scale and shear. Undefined for a mirror or a flat matrix. */
export function totalRotation(m: Matrix4): Rotation | undefined {
  const linear = linearPart(m);
  if (!(relativeDeterminant(linear) > SINGULAR_LIMIT)) return undefined;
  const [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = polarFactor(linear);
  // Each row is a multiple of the quaternion (w, x, y, z). The longest keeps its digits at any angle.
  const multiples: [number, number, number, number][] = [
    [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
    [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
    [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
    [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
  ];
  const [w, ...vector] = multiples.reduce((a, b) => (Math.hypot(...b) > Math.hypot(...a) ? b : a));
  const length = norm(vector);
  if (length < NO_ROTATION * Math.abs(w)) return { angleDegrees: 0, axis: null };
  return {
    angleDegrees: (360 / Math.PI) * Math.atan2(length, Math.abs(w)),
    axis: perAxis((i) => (w < 0 ? -vector[i] : vector[i]) / length),
  };
}
