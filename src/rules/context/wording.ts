// How a comparison names series, frames and other registrations.
import { count } from "../../support/text";
import type { Connection } from "./at-hand";
import type { InvolvedObject, SeriesLabel } from "../../report/comparison";
import type { RegistrationSummary } from "./registration";
import { sliceCount } from "./series";
import type { SeriesSummary } from "./series";

/** A finding names at most this many other objects. */
export const INVOLVED_LISTED = 10;

export const NO_LINK = "The registration has no usable matrix between two frames of a patient.";
export const SWITCHED_OFF = "The rule is switched off.";
export const GAPS = "Some objects could not be gathered, and they might change the answer.";

export function tenths(value: number): number {
  return Math.round(value * 10) / 10;
}

export function millimetres(value: number): string {
  return `${tenths(value)} mm`;
}

export function labelOf(series: SeriesSummary): SeriesLabel {
  const { studyInstanceUid, seriesInstanceUid, modality, date } = series;
  return { studyInstanceUid, seriesInstanceUid, modality, slices: sliceCount(series), date };
}

/** "CT series 1.2.3 (120 slices)". */
export function seriesName(series: SeriesSummary): string {
  const slices = count(sliceCount(series), "slice");
  return `${series.modality || "image"} series ${series.seriesInstanceUid} (${slices})`;
}

export function framesName({ moving, fixed }: Connection): string {
  return `the moving frame ${moving} and the fixed frame ${fixed}`;
}

export function involvedSeries({
  studyInstanceUid,
  seriesInstanceUid,
}: SeriesSummary): InvolvedObject {
  return { studyInstanceUid, seriesInstanceUid };
}

export function involvedRegistration({ report }: RegistrationSummary): InvolvedObject {
  const { studyInstanceUid, seriesInstanceUid, sopInstanceUid } = report;
  return { studyInstanceUid, seriesInstanceUid, sopInstanceUid };
}
