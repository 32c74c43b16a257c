// The series that lie in one frame, and what follows from them.
import { boxVolumeMm3 } from "../../geometry/boxes";
import type { Box } from "../../geometry/boxes";
import { ORIGIN } from "../../geometry/distance";
import type { Vector3 } from "../../geometry/matrix3";
import { isVolume, sliceCount } from "./series";
import type { SeriesSummary } from "./series";
import { boxOf } from "./stack";

export interface FrameContents {
  /** Volumes first, the largest first. */
  series: SeriesSummary[];
  volumes: SeriesSummary[];
  /** Of the volumes. The phases of a 4D scan share one. */
  boxes: Box[];
  /** Of the largest volume, or else the origin. */
  centre: Vector3;
  /** A series that may reach further than is known, if there is one. */
  incomplete: SeriesSummary | undefined;
  byPatientId: Map<string, SeriesSummary[]>;
}

export function addTo<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

/** The same in every locale, so that results never depend on the machine. */
export function inTextOrder(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

function boxesOf(series: SeriesSummary): Box[] {
  if (!isVolume(series)) return [];
  return series.stacks.map(boxOf).sort((a, b) => boxVolumeMm3(b) - boxVolumeMm3(a));
}

export function contentsOf(all: readonly SeriesSummary[]): FrameContents {
  const sized = all
    .map((series) => {
      const boxes = boxesOf(series);
      return { series, boxes, sizeMm3: boxes[0] ? Math.round(boxVolumeMm3(boxes[0])) : -1 };
    })
    .sort(
      (a, b) =>
        b.sizeMm3 - a.sizeMm3 ||
        sliceCount(b.series) - sliceCount(a.series) ||
        inTextOrder(a.series.seriesInstanceUid, b.series.seriesInstanceUid),
    );
  const series = sized.map((one) => one.series);
  const boxes = sized.flatMap((one) => one.boxes);
  const byPatientId = new Map<string, SeriesSummary[]>();
  for (const one of series) if (one.patientId) addTo(byPatientId, one.patientId, one);
  return {
    series,
    volumes: series.filter(isVolume),
    boxes: [...new Map(boxes.map((box) => [JSON.stringify(box), box])).values()],
    centre: boxes[0]?.centre ?? ORIGIN,
    incomplete: series.find(({ extentKnown, stacks }) => !extentKnown && stacks.length > 0),
    byPatientId,
  };
}
