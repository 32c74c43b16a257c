// Boxes at any angle, and the true distance between two of them.
import { cross, determinant, dot, norm, perAxis } from "./matrix3";
import type { Matrix3, Vector3 } from "./matrix3";
import { linearPart, transformPoint } from "./matrix4";
import type { Matrix4 } from "./matrix4";

/** The centre plus or minus each half edge. An affine mapping may leave the edges oblique. */
export interface Box {
  centre: Vector3;
  halfEdges: Matrix3;
}

/** Below this sine two edges count as parallel, and span no face. */
const PARALLEL = 1e-9;

/** The point that lies `times` steps on from `from`. */
export function stepped(from: Vector3, step: Vector3, times: number): Vector3 {
  return [from[0] + times * step[0], from[1] + times * step[1], from[2] + times * step[2]];
}

export function boxVolumeMm3({ halfEdges }: Box): number {
  return 8 * Math.abs(determinant(halfEdges));
}

export function mapBox(m: Matrix4, { centre, halfEdges }: Box): Box {
  const linear = linearPart(m);
  return {
    centre: transformPoint(m, centre),
    halfEdges: perAxis((edge) => perAxis((row) => dot(linear[row], halfEdges[edge]))),
  };
}

function distanceToSegment(middle: Vector3, half: Vector3): number {
  const along = -dot(middle, half) / (dot(half, half) || 1);
  return norm(stepped(middle, half, Math.max(-1, Math.min(1, along))));
}

/** From the origin to the parallelogram `middle` ± u ± v. */
function distanceToFace(middle: Vector3, u: Vector3, v: Vector3, normal: Vector3): number {
  const area = dot(normal, normal);
  const within = (edge: Vector3): boolean => Math.abs(dot(cross(middle, edge), normal)) <= area;
  if (within(u) && within(v)) return Math.abs(dot(middle, normal)) / Math.sqrt(area);
  return Math.min(
    distanceToSegment(stepped(middle, u, 1), v),
    distanceToSegment(stepped(middle, u, -1), v),
    distanceToSegment(stepped(middle, v, 1), u),
    distanceToSegment(stepped(middle, v, -1), u),
  );
}

/**
 * The shortest distance between two solid boxes; 0 if they meet. Where it is at least `enoughMm`,
 * a quicker lower bound that is also at least `enoughMm` may be given in its place.
 */
export function boxGapMm(a: Box, b: Box, enoughMm = Infinity): number {
  // All differences between their points form one solid, with a face for each two of the six edges.
  const centre = stepped(a.centre, b.centre, -1);
  const edges = [...a.halfEdges, ...b.halfEdges];
  const faces: { i: number; j: number; u: Vector3; v: Vector3; normal: Vector3 }[] = [];
  let separation = 0;
  edges.forEach((u, i) =>
    edges.forEach((v, j) => {
      if (j <= i) return;
      const normal = cross(u, v);
      const area = Math.sqrt(dot(normal, normal));
      if (area <= PARALLEL * Math.sqrt(dot(u, u) * dot(v, v))) return;
      faces.push({ i, j, u, v, normal });
      const reach = edges.reduce((sum, edge) => sum + Math.abs(dot(edge, normal)), 0);
      separation = Math.max(separation, (Math.abs(dot(centre, normal)) - reach) / area);
    }),
  );
  if (separation === 0 || separation >= enoughMm) return separation;
  let gap = Infinity;
  for (const { i, j, u, v, normal } of faces) {
    let middles = [centre];
    edges.forEach((edge, k) => {
      if (k !== i && k !== j)
        middles = [1, -1].flatMap((sign) => middles.map((middle) => stepped(middle, edge, sign)));
    });
    for (const middle of middles) gap = Math.min(gap, distanceToFace(middle, u, v, normal));
  }
  return gap;
}
