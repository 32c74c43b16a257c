// Merges image headers into one small summary for each series.
import type { Vector3 } from "../../geometry/matrix3";
import type { ImageHeader, SeriesIdentity } from "./image-header";
import { hasHole, withNumber } from "./numbering";
import type { Numbering } from "./numbering";
import { isPosition } from "./planes";
import type { Plane } from "./planes";
import { SLICES_IN_A_VOLUME, addPlane, emptyStack, isParallel } from "./stack";
import type { Stack } from "./stack";

/** A series whose images differ in frame or Patient ID has one summary for each part. */
export interface SeriesSummary extends SeriesIdentity {
  sopInstanceUids: string[];
  /** Slices beyond one for each of those UIDs: frames of multi-frame images, or instances that were not listed. */
  extraFrames: number;
  stacks: Stack[];
  /** False if the series may reach further than its stacks. */
  extentKnown: boolean;
}

interface Growing extends SeriesSummary {
  numbering: Numbering | undefined;
}

/** A series with more orientations is a set of rotating views. */
const STACKS_IN_A_SERIES = 16;

function place(series: SeriesSummary, plane: Plane): void {
  let stack = series.stacks.find((one) => isParallel(one, plane));
  if (!stack && series.stacks.length < STACKS_IN_A_SERIES) {
    stack = emptyStack(plane);
    series.stacks = series.stacks.concat(stack);
  }
  if (stack) addPlane(stack, plane);
  else series.extentKnown = false;
}

function belongsTo(series: SeriesIdentity, header: SeriesIdentity): boolean {
  return (
    series.frameOfReferenceUid === header.frameOfReferenceUid &&
    series.patientId === header.patientId &&
    series.studyInstanceUid === header.studyInstanceUid
  );
}

/** Takes headers in any order, and any number of times. Of each image it keeps only the UID. */
export class SeriesCollector {
  private readonly parts = new Map<string, Growing>();

  add(header: ImageHeader): void {
    const series = this.partFor(header);
    const { sopInstanceUid, frames, instanceNumber, date } = header;
    if (frames > 1 && !series.sopInstanceUids.includes(sopInstanceUid))
      series.extraFrames += frames - 1;
    // A first push would reserve room for 17, and many series have one image.
    if (series.sopInstanceUids.length === 0) series.sopInstanceUids = [sopInstanceUid];
    else series.sopInstanceUids.push(sopInstanceUid);
    series.extentKnown &&= header.extentKnown;
    if (date && (!series.date || date < series.date)) series.date = date;
    if (instanceNumber !== undefined)
      series.numbering = withNumber(series.numbering, instanceNumber);
    if (series.frameOfReferenceUid) for (const plane of header.planes) place(series, plane);
  }

  /** Call it when all headers are in. A hole in the Instance Numbers shows that slices are absent. */
  finish(): SeriesSummary[] {
    const all = [...this.parts.values()];
    this.parts.clear();
    for (const series of all) {
      if (series.sopInstanceUids.length > 1)
        series.sopInstanceUids = [...new Set(series.sopInstanceUids)];
      if (hasHole(series.numbering, series.sopInstanceUids.length)) series.extentKnown = false;
    }
    return all;
  }

  private partFor(header: ImageHeader): Growing {
    const { studyInstanceUid, seriesInstanceUid, frameOfReferenceUid, patientId } = header;
    const first = this.parts.get(seriesInstanceUid);
    if (first && belongsTo(first, header)) return first;
    const key = first
      ? JSON.stringify([seriesInstanceUid, studyInstanceUid, frameOfReferenceUid, patientId])
      : seriesInstanceUid;
    const series = this.parts.get(key) ?? {
      studyInstanceUid,
      seriesInstanceUid,
      frameOfReferenceUid,
      patientId,
      modality: header.modality,
      date: header.date,
      sopInstanceUids: [],
      extraFrames: 0,
      stacks: [],
      extentKnown: true,
      numbering: undefined,
    };
    this.parts.set(key, series);
    return series;
  }
}

/** What an archive's index says of a series. */
export interface SeriesIndex {
  sopInstanceUids: readonly string[];
  /** Image Position (Patient) of every slice, if the index has it. */
  positions?: readonly Vector3[];
  /** True if the headers and positions are sure to include both ends, and the series is whole. */
  extentKnown: boolean;
}

/** Summarises a series from a few of its headers. Headers that disagree stand only for themselves. */
export function seriesFromSample(
  headers: readonly ImageHeader[],
  { sopInstanceUids, positions = [], extentKnown }: SeriesIndex,
): SeriesSummary[] {
  const collector = new SeriesCollector();
  for (const header of headers) collector.add({ ...header, instanceNumber: undefined });
  const parts = collector.finish();
  const [series] = parts;
  if (!series || parts.length > 1) return parts.map((part) => ({ ...part, extentKnown: false }));
  const sampled = series.sopInstanceUids.length;
  series.sopInstanceUids = [...new Set([...series.sopInstanceUids, ...sopInstanceUids])];
  const unread = series.sopInstanceUids.length - sampled;
  series.extraFrames += Math.round((unread * series.extraFrames) / sampled);
  series.extentKnown &&= extentKnown;
  if (unread === 0) return parts;

  const [stack, ...others] = series.stacks;
  const plane = headers.find(({ planes }) => planes.length > 0)?.planes[0];
  const placed = positions.filter(isPosition);
  // The unread slices are taken to be like the read ones. A localizer at one end hides the true end.
  const hidesEnd = placed.length === 0 && headers.some(({ planes }) => planes.length === 0);
  if (others.length > 0 || hidesEnd || placed.length < positions.length) series.extentKnown = false;
  if (!stack || !plane || others.length > 0) return parts;
  for (const position of placed) addPlane(stack, { ...plane, position });
  const [first, second] = stack.levels;
  const lacksMiddle = placed.length === 0 && stack.levels.length < SLICES_IN_A_VOLUME;
  if (lacksMiddle && first !== undefined && second !== undefined)
    stack.levels.push((first + second) / 2);
  return parts;
}

export function sliceCount({ sopInstanceUids, extraFrames }: SeriesSummary): number {
  return sopInstanceUids.length + extraFrames;
}

export function isVolume({ stacks }: SeriesSummary): boolean {
  return stacks.some(({ levels }) => levels.length >= SLICES_IN_A_VOLUME);
}
