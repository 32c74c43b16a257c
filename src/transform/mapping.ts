// Chooses the two frames of `transform`, and the registrations that lead from one to the other.
import type { DataSet } from "../dicom/data-set";
import type { Step } from "../geometry/frame-ways";
import type { Matrix4 } from "../geometry/matrix4";
import type { Report } from "../report/report";
import { isPatientFrame } from "../rules/context/registration";
import type { RegistrationSummary } from "../rules/context/registration";
import type { SeriesSummary } from "../rules/context/series";
import { NoWayError, wayBetween } from "../rules/context/way";
import type { RegistrationEdge } from "../rules/context/way";
import { UserError } from "../support/errors";
import { matrixBetween } from "./chains";

export interface SpatialRegistration {
  root: DataSet;
  report: Report;
  registration: RegistrationSummary;
}

export interface Frames {
  from: string;
  to: string;
}

export interface Mapping {
  matrix: Matrix4;
  used: SpatialRegistration[];
  /** Absent where there was no choice of registration. */
  steps?: Step<RegistrationEdge>[];
}

const FRAMES_NAMED = 20;

function framesIn({ registration }: SpatialRegistration): string[] {
  return [registration, ...registration.items]
    .map((part) => part.frameOfReferenceUid)
    .filter(Boolean);
}

/** Undefined for a frame that is fixed in one of the registrations and moving in another. */
export function roleOf(frame: string, all: SpatialRegistration[]): "fixed" | "moving" | undefined {
  const naming = all.filter((one) => framesIn(one).includes(frame));
  const fixed = naming.filter(({ registration }) => registration.frameOfReferenceUid === frame);
  if (fixed.length === 0) return "moving";
  return fixed.length === naming.length ? "fixed" : undefined;
}

/** With only two frames, what is not given follows: by default from moving to fixed. */
export function chooseFrames(
  all: SpatialRegistration[],
  given: Partial<Frames>,
  describe: (frame: string) => string,
): Frames {
  const frames = [...new Set(all.flatMap(framesIn))];
  let { from, to } = given;
  if (frames.length === 2) {
    if (from === undefined) to ??= frames.find((frame) => roleOf(frame, all) === "fixed");
    if (to !== undefined) from ??= frames.find((frame) => frame !== to);
    if (from !== undefined) to ??= frames.find((frame) => frame !== from);
  }
  if (from !== undefined && to !== undefined) return { from, to };
  const cause =
    frames.length === 2 ? "neither frame is the fixed one throughout" : "there are not just two";
  const more = frames.length > FRAMES_NAMED ? `; and ${frames.length - FRAMES_NAMED} more` : "";
  const list = frames.slice(0, FRAMES_NAMED).map(describe).join("; ") || "none";
  throw new UserError(
    `Name the frames with --from and --to, because ${cause}. The frames are: ${list}${more}`,
  );
}

/** Throws where the registration is at fault between these frames, and names its file. */
function matrixOf({ root, report }: SpatialRegistration, { from, to }: Frames, lead = ""): Matrix4 {
  try {
    return matrixBetween(root, report, from, to);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(`${lead}${report.source} cannot be used: ${error.message}`);
  }
}

/** Those that name both frames. To pass over a faulty one is a choice that only the user can make. */
function soundDirect(all: SpatialRegistration[], frames: Frames): SpatialRegistration[] {
  const direct = all.filter((one) =>
    [frames.from, frames.to].every((frame) => framesIn(one).includes(frame)),
  );
  for (const one of direct) {
    const other = direct.find((another) => another !== one);
    matrixOf(
      one,
      frames,
      other && `Both ${other.report.source} and ${one.report.source} name these frames. `,
    );
  }
  return direct;
}

function mappingByWay(
  all: SpatialRegistration[],
  { from, to }: Frames,
  series: readonly SeriesSummary[],
  agreementMm: number,
): Mapping {
  const registrations = [...new Set(all.map(({ registration }) => registration))];
  const { matrix, steps } = wayBetween({ registrations, series }, from, to, agreementMm);
  // A link alone does not show that its object also moves the fixed frame, or has a faulty twin.
  const used = steps.flatMap(
    (step) => soundDirect(all, step).find(({ report }) => report.source === step.edge.source) ?? [],
  );
  return { matrix, steps, used: [...new Set(used)] };
}

/** Throws a UserError unless all the ways between the two frames are sound and agree. */
export function mappingBetween(
  all: SpatialRegistration[],
  frames: Frames,
  series: readonly SeriesSummary[],
  agreementMm: number,
): Mapping {
  const [only, other] = soundDirect(all, frames);
  // No way passes through an atlas. But where there is no other, one object may join two frames there.
  const inAtlas = only &&
    !other &&
    !isPatientFrame(only.registration.frameOfReferenceUid) && {
      matrix: matrixOf(only, frames),
      used: [only],
    };
  if (inAtlas && all.length === 1) return inAtlas;
  try {
    return mappingByWay(all, frames, series, agreementMm);
  } catch (error) {
    if (inAtlas && error instanceof NoWayError) return inAtlas;
    throw error;
  }
}
