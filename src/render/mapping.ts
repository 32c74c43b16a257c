// The text of `transform`: the two frames, the way between them, the matrix and the points.
import type { Vector3 } from "../geometry/matrix3";
import { transformPoint } from "../geometry/matrix4";
import { contentsOf } from "../rules/context/frame-contents";
import type { SeriesSummary } from "../rules/context/series";
import { stepName } from "../rules/context/way";
import { labelOf } from "../rules/context/wording";
import { printable } from "../support/text";
import { roleOf } from "../transform/mapping";
import type { Frames, Mapping, SpatialRegistration } from "../transform/mapping";
import { cellText, decimal, motionOf } from "./describe";
import { facts } from "./explain";
import { seriesText } from "./graph-labels";
import type { TextWriter } from "./text";

/** "1.2.3 (moving frame: MR, 40 slices)". */
export function frameWithImages(
  frame: string,
  registrations: SpatialRegistration[],
  series: readonly SeriesSummary[],
): string {
  const role = registrations.length > 0 && roleOf(frame, registrations);
  const [largest] = contentsOf(series.filter((one) => one.frameOfReferenceUid === frame)).series;
  const words = [role && `${role} frame`, largest && seriesText(labelOf(largest))].filter(Boolean);
  return words.length > 0 ? `${frame} (${words.join(": ")})` : frame;
}

export function mappingText(
  writer: TextWriter,
  { from, to }: Frames,
  { matrix, used, steps = [] }: Mapping,
  series: readonly SeriesSummary[],
  points: Vector3[],
): string {
  const ruleSet = used[0]?.report.ruleSet;
  const mapped = points.map((point) => {
    const image = transformPoint(matrix, point).map((value) => decimal(value, 6));
    return `${point.join(",")} -> ${image.join(",")}\n`;
  });
  return [
    `From ${printable(frameWithImages(from, used, series))}\n`,
    `To   ${printable(frameWithImages(to, used, series))}\n`,
    writer.grid(matrix.map(cellText), 0),
    ruleSet ? facts(writer, motionOf(matrix, ruleSet)) : "",
    ...steps.map((step, i) => writer.paragraph(`Step ${i + 1}: ${stepName(step)}`, 2)),
    points.length > 0 ? "Points, as x,y,z in mm:\n" : "",
    ...mapped,
  ].join("");
}
