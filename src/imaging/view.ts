// The three planes of the fixed frame: how each is turned, what it covers, and its slices.
import { perAxis, rowLengths, transpose } from "../geometry/matrix3";
import type { Axis, Vector3 } from "../geometry/matrix3";
import { compose, invert, linearPart, transformPoint } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";
import { drawSample } from "./score";
import { centreOf, levelsAt } from "./volume";
import type { Volume } from "./volume";

export const PLANES = ["axial", "coronal", "sagittal"] as const;
export type Plane = (typeof PLANES)[number];

interface Orientation {
  /** The patient axes that run to the right, downwards and through the plane. */
  across: Axis;
  down: Axis;
  through: Axis;
  /** -1 where the axis grows upwards. */
  downSign: 1 | -1;
  /** At the left, right, top and bottom, as in PS3.3 C.7.6.1.1.1. */
  letters: string;
}

export const ORIENTATIONS: Record<Plane, Orientation> = {
  axial: { across: 0, down: 1, through: 2, downSign: 1, letters: "RLAP" },
  coronal: { across: 0, down: 2, through: 1, downSign: -1, letters: "RLHF" },
  sagittal: { across: 1, down: 2, through: 0, downSign: -1, letters: "APHF" },
};

const MAX_SLICES = 1024;

/** The box about the fixed volume along the patient axes, cut into slices along each. */
export class View {
  readonly centre: Vector3;
  readonly extentMm: Vector3;
  private readonly counts: Vector3;

  constructor(fixed: Volume) {
    const linear = linearPart(fixed.indexToPatient);
    const stepMm = Math.min(...rowLengths(transpose(linear)));
    this.centre = centreOf(fixed);
    this.extentMm = perAxis((axis) =>
      fixed.size.reduce((sum, count, i) => sum + count * Math.abs(linear[axis][i] ?? 0), 0),
    );
    this.counts = perAxis((axis) => Math.min(MAX_SLICES, Math.round(this.extentMm[axis] / stepMm)));
  }

  sliceCount(plane: Plane): number {
    return this.counts[ORIENTATIONS[plane].through];
  }

  /** Slices count from 0, towards the head, the back or the left. */
  positionMm(plane: Plane, slice: number): number {
    const axis = ORIENTATIONS[plane].through;
    return this.centre[axis] + this.extentMm[axis] * ((slice + 0.5) / this.counts[axis] - 0.5);
  }

  /** The nearest slice that exists. */
  clamp(plane: Plane, slice: number): number {
    return Math.max(0, Math.min(this.sliceCount(plane) - 1, Math.round(slice) || 0));
  }

  sliceAt(plane: Plane, point: Vector3): number {
    const axis = ORIENTATIONS[plane].through;
    const share = (point[axis] - this.centre[axis]) / this.extentMm[axis] + 0.5;
    return this.clamp(plane, share * this.counts[axis] - 0.5);
  }
}

/** The middle of what both volumes show under `link`, or else of the fixed volume. */
export function sharedCentre(fixed: Volume, moving: Volume, link: Matrix4): Vector3 {
  const { points, levels } = drawSample(fixed);
  const toMoving = compose(fixed.indexToPatient, invert(link), invert(moving.indexToPatient));
  const weights = levelsAt(moving, points, toMoving).map(
    (level, n) => level * (levels[n] ?? 0) || 0,
  );
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  if (total === 0) return centreOf(fixed);
  const mean = (axis: Axis): number =>
    weights.reduce((sum, weight, n) => sum + weight * (points[3 * n + axis] ?? 0), 0) / total;
  return transformPoint(fixed.indexToPatient, perAxis(mean));
}
