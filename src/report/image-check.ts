// What the image check adds to a comparison. It holds scores and matrices, and no pixel.
import type { SeriesLabel } from "./comparison";

export const SLIP_NAMES = [
  "inverse",
  "ras",
  "ras-inverse",
  "rotation-transposed",
  "translation-negated",
  "centimetres",
] as const;
export type SlipName = (typeof SLIP_NAMES)[number];

export interface FoundSlip {
  slip: SlipName;
  distanceMm: number;
  meantScore: number;
  /** Row-major, from the moving frame to the fixed one. */
  meant: number[];
}

/** The image check of one link. It has either `storedScore` or `notCompared`. */
export interface PairOutcome {
  /** The link's item: RegistrationSequence[1]. */
  path: string;
  /** Absent where the frame has no volume at hand. */
  moving?: SeriesLabel;
  fixed?: SeriesLabel;
  storedScore?: number;
  misaligned?: FoundSlip;
  /** Why the pixels were not compared. */
  notCompared?: string;
}
