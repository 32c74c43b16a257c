// Parallel slices, merged into the box that holds them.
import { stepped } from "../../geometry/boxes";
import type { Box } from "../../geometry/boxes";
import { ORIGIN } from "../../geometry/distance";
import { cross, dot, perAxis, unitRows } from "../../geometry/matrix3";
import type { Matrix3 } from "../../geometry/matrix3";
import type { Plane } from "./planes";

export interface Stack {
  /** Along a row, down a column, and the normal: perpendicular unit vectors. */
  axes: Matrix3;
  /** The extent along each axis. Under gantry tilt it holds the whole leaning stack. */
  least: [number, number, number];
  most: [number, number, number];
  /** The first few different places along the normal: enough to tell a volume. */
  levels: number[];
}

export const SLICES_IN_A_VOLUME = 3;
/** The cosine of 1 degree. */
const PARALLEL_COSINE = 0.99985;
/** Slices that are closer than this lie in one place, as the phases of a cine do. */
const SAME_LEVEL_MM = 0.01;
/** Keeps a box solid, however thin its stack. */
const THINNEST_MM = 1;

export function emptyStack({ row, column }: Plane): Stack {
  const normal = cross(row, column);
  return {
    axes: unitRows([row, cross(normal, row), normal]),
    least: [Infinity, Infinity, Infinity],
    most: [-Infinity, -Infinity, -Infinity],
    levels: [],
  };
}

export function isParallel({ axes }: Stack, { row, column }: Plane): boolean {
  const normal = cross(row, column);
  return Math.abs(dot(axes[2], normal)) >= PARALLEL_COSINE * Math.sqrt(dot(normal, normal));
}

export function addPlane({ axes, least, most, levels }: Stack, plane: Plane): void {
  for (const i of [0, 1, 2] as const) {
    const corner = dot(axes[i], plane.position);
    const across = plane.widthMm * dot(axes[i], plane.row);
    const down = plane.heightMm * dot(axes[i], plane.column);
    least[i] = Math.min(least[i], corner + Math.min(0, across) + Math.min(0, down));
    most[i] = Math.max(most[i], corner + Math.max(0, across) + Math.max(0, down));
  }
  if (levels.length >= SLICES_IN_A_VOLUME) return;
  const level = dot(axes[2], plane.position);
  if (levels.every((other) => Math.abs(other - level) > SAME_LEVEL_MM)) levels.push(level);
}

export function boxOf({ axes, least, most }: Stack): Box {
  return {
    centre: ([0, 1, 2] as const).reduce(
      (point, i) => stepped(point, axes[i], (least[i] + most[i]) / 2),
      ORIGIN,
    ),
    halfEdges: perAxis((i) =>
      stepped(ORIGIN, axes[i], Math.max(THINNEST_MM, most[i] - least[i]) / 2),
    ),
  };
}
