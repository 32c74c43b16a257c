// Decides whether a known slip explains two volumes clearly better than the stored link does.
import { determinant } from "../geometry/matrix3";
import { compose, invert, linearPart } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";
import type { NotCompared } from "./not-compared";
import { drawSample, rmsApart, scoreOf } from "./score";
import { SLIPS } from "./slips";
import type { Slip } from "./slips";
import { centreOf } from "./volume";
import type { Volume } from "./volume";

export interface Misalignment {
  slip: Slip;
  /** How far apart the two matrices put a 200 mm cube about the moving volume's centre (RMS). */
  distanceMm: number;
  meantScore: number;
  /** From the moving frame to the fixed frame, like the stored link. */
  meant: Matrix4;
}

export interface Compared {
  storedScore: number;
  misaligned?: Misalignment;
}

export type Comparison = Compared | NotCompared;

/** A slip that is nearer to the stored link cannot be told from a deliberately local match. */
const LEAST_SLIP_MM = 20;
const LEAST_SCORE = 0.05;
const TIMES_STORED_SCORE = 1.25;
const TIMES_CHANCE_SCORE = 2;
const PEAK_SHIFT_MM = 10;
const CUBE_SIDE_MM = 200;
/** Too few points of a whole body would land in a head, so then the head is sampled. */
const TIMES_LARGER_TO_SAMPLE_FIXED = 4;

function cubicMm({ size, indexToPatient }: Volume): number {
  return Math.abs(determinant(linearPart(indexToPatient))) * size[0] * size[1] * size[2];
}

function cubeCorners(volume: Volume): number[] {
  const centre = centreOf(volume);
  const corner = (n: number): number[] =>
    centre.map((mm, axis) => mm + CUBE_SIDE_MM * (((n >> axis) & 1) - 0.5));
  return Array.from({ length: 8 }, (_, n) => corner(n)).flat();
}

function shiftsOf(mapping: Matrix4): Matrix4[] {
  return [3, 7, 11].flatMap((cell) =>
    [-PEAK_SHIFT_MM, PEAK_SHIFT_MM].map((mm) => mapping.with(cell, (mapping[cell] ?? NaN) + mm)),
  );
}

function judge(fixed: Volume, moving: Volume, stored: Matrix4): Comparison {
  const reversed = cubicMm(moving) > TIMES_LARGER_TO_SAMPLE_FIXED * cubicMm(fixed);
  const [sampled, target] = reversed ? [fixed, moving] : [moving, fixed];
  const toTarget = (link: Matrix4): Matrix4 => (reversed ? invert(link) : link);
  const fromIndex = (link: Matrix4): Matrix4 => compose(sampled.indexToPatient, toTarget(link));
  const sample = drawSample(sampled);
  const asStored = scoreOf(sample, target, toTarget(stored));
  const [best] = (Object.keys(SLIPS) as Slip[])
    .map((slip) => ({ slip, meant: SLIPS[slip](stored) }))
    .filter(
      ({ meant }) => rmsApart(sample.points, fromIndex(meant), fromIndex(stored)) >= LEAST_SLIP_MM,
    )
    .map((candidate) => ({ ...candidate, ...scoreOf(sample, target, toTarget(candidate.meant)) }))
    .filter(({ value, chance }) => value > TIMES_CHANCE_SCORE * chance)
    .sort((a, b) => b.value - a.value);
  const fires =
    best &&
    best.value > Math.max(LEAST_SCORE, TIMES_STORED_SCORE * asStored.value) &&
    shiftsOf(toTarget(best.meant)).every(
      (near) => scoreOf(sample, target, near).value < best.value,
    );
  if (fires) {
    const { slip, meant, value } = best;
    const distanceMm = rmsApart(cubeCorners(moving), stored, meant);
    return {
      storedScore: asStored.value,
      misaligned: { slip, distanceMm, meantScore: value, meant },
    };
  }
  if (asStored.overlaps) return { storedScore: asStored.value };
  return {
    reason:
      "The stored matrix leaves too little overlap between the two series, and no known slip aligns them.",
  };
}

/** `stored` leads from the moving volume's frame of reference to the fixed volume's. */
export function compareVolumes(fixed: Volume, moving: Volume, stored: Matrix4): Comparison {
  for (const [role, { window }] of Object.entries({ fixed, moving })) {
    if (window[1] <= window[0])
      return { reason: `The ${role} series is blank: its pixels all have one value.` };
  }
  try {
    return judge(fixed, moving, stored);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return { reason: `The stored matrix cannot be used. ${error.message}.` };
  }
}
