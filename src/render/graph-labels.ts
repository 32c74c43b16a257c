// The words for a frame graph that both `explain` and the review page show.
import type { GraphArrow, GraphFrame, SeriesLabel } from "../report/comparison";
import { count } from "../support/text";

export const GRAPH_KEY =
  "Each registration leads from its moving frame to its fixed one. The shift is how far it moves the centre of the moving frame's largest volume, or its origin if it has none.";
export const GRAPH_CUT = "There are more frames or registrations than are shown here.";

export function frameName(position: number): string {
  return `Frame ${position + 1}`;
}

/** "CT, 120 slices, 2026-01-05". */
export function seriesText({ modality, slices, date }: SeriesLabel): string {
  return [modality, count(slices, "slice"), date].filter(Boolean).join(", ");
}

export function frameLines({ series, seriesCount }: GraphFrame): string[] {
  if (series.length === 0) return ["no images at hand"];
  const more = seriesCount - series.length;
  return [...series.map(seriesText), ...(more > 0 ? [`and ${more} more series`] : [])];
}

export function motionText({ kind, shiftMm, angleDegrees }: GraphArrow, unit = " degrees"): string {
  if (kind === "deformable") return "deformable";
  if (kind === "unusable" || shiftMm === undefined) return "matrix not usable";
  const angle = angleDegrees === undefined ? "mirrored" : `${angleDegrees.toFixed(1)}${unit}`;
  return `${shiftMm.toFixed(1)} mm, ${angle}`;
}

export function frameText(frame: GraphFrame, position: number): string {
  return `${frameName(position)}: ${frameLines(frame).join("; ")} (${frame.uid})`;
}

export function arrowText(arrow: GraphArrow): string {
  return namedArrowText(arrow, undefined);
}

/** `name` stands in place of the registration's UID. */
export function namedArrowText(arrow: GraphArrow, name: string | undefined): string {
  const { from, to, own, sopInstanceUid, suspect } = arrow;
  const owner = name ?? (own ? "this registration" : `registration ${sopInstanceUid}`);
  const mark = suspect.length > 0 ? ` SUSPECT: ${suspect.join(", ")}` : "";
  return `${frameName(from)} to ${frameName(to).toLowerCase()}: ${motionText(arrow)} (${owner})${mark}`;
}
