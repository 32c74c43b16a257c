// The rule on whether a registration brings its two volumes together.
import { boxGapMm, mapBox } from "../../geometry/boxes";
import type { Box } from "../../geometry/boxes";
import type { Matrix4 } from "../../geometry/matrix4";
import type { Link } from "./at-hand";
import type { ContextRule, Subject } from "./context-rule";
import { GAPS, NO_LINK, involvedSeries, millimetres, seriesName, tenths } from "./wording";

/** Bounds the work where a writer gave one Frame of Reference UID to a great many scans. */
const BOXES_IN_A_FRAME = 64;

/** The smallest gap, or the first that is within `nearMm`. */
function gapMm(mapping: Matrix4, moving: Box[], fixed: Box[], nearMm: number): number {
  let smallest = Infinity;
  for (const box of moving.slice(0, BOXES_IN_A_FRAME)) {
    const mapped = mapBox(mapping, box);
    for (const other of fixed.slice(0, BOXES_IN_A_FRAME)) {
      smallest = Math.min(smallest, boxGapMm(mapped, other, smallest));
      if (smallest <= nearMm) return smallest;
    }
  }
  return smallest;
}

/** Why volumes that seem apart may not be. */
function doubtAbout(link: Link, { registration, atHand, hasGaps }: Subject): string | undefined {
  if (hasGaps) return GAPS;
  for (const frame of [link.moving, link.fixed]) {
    const { incomplete, boxes } = atHand.frame(frame);
    if (incomplete) return `The full extent of the ${seriesName(incomplete)} is not known.`;
    if (boxes.length > BOXES_IN_A_FRAME) return `Frame ${frame} has too many volumes to compare.`;
    const holders = registration.items
      .flatMap((item) => (item.frameOfReferenceUid === frame ? item.images : []))
      .map((uid) => atHand.seriesOfImage(uid));
    if (holders.some((series) => series.length === 0))
      return `Some of the images that are listed for frame ${frame} are not at hand.`;
    if (holders.length > 0 && holders.flat().every(({ stacks }) => stacks.length === 0))
      return `The images that are listed for frame ${frame} are no scan, so their extent is not known.`;
  }
  return undefined;
}

export const noOverlap: ContextRule = {
  id: "no-overlap",
  title: "The registered volumes do not meet",
  severity: "warning",
  clause: "PS3.3 C.20.2.1.1",
  firesWhen:
    "Both frames have volumes, and the matrix brings no moving volume within 20 mm (a setting) of a fixed one.",
  advice:
    "Look at the fused images before you use the registration. Check that the exporter writes the matrix from the moving frame to the fixed one.",
  compare(subject, outcome) {
    const { links, atHand, thresholds } = subject;
    const limit = thresholds.overlapGapMm;
    if (links.length === 0) outcome.notCompared(NO_LINK);
    for (const link of links) {
      const [moving, fixed] = [atHand.frame(link.moving), atHand.frame(link.fixed)];
      const [[movingSeries], [fixedSeries]] = [moving.volumes, fixed.volumes];
      if (!movingSeries || !fixedSeries) {
        const frame = movingSeries ? `fixed frame ${link.fixed}` : `moving frame ${link.moving}`;
        outcome.notCompared(`No volume in the ${frame} is at hand.`);
        continue;
      }
      const gap = gapMm(link.movingToFixed, moving.boxes, fixed.boxes, limit);
      const doubt = gap > limit && doubtAbout(link, subject);
      if (doubt) outcome.notCompared(doubt);
      else outcome.compared();
      if (doubt || gap <= limit) continue;
      const inverseMeets = gapMm(link.fixedToMoving, moving.boxes, fixed.boxes, 0) === 0;
      const hasRoom = outcome.found({
        path: link.item.path,
        message: `The matrix leaves the volumes of the moving frame ${link.moving} at least ${millimetres(gap)} from those of the fixed frame ${link.fixed}; up to ${limit} mm is allowed.${inverseMeets ? " With the inverse of the matrix they would overlap." : ""}`,
        measured: tenths(gap),
        limit,
        likelyCause: inverseMeets
          ? "The inverse was stored: the matrix maps the fixed frame to the moving one."
          : "The matrix was made for other images, or in other axes or units.",
        involves: [involvedSeries(movingSeries), involvedSeries(fixedSeries)],
      });
      if (!hasRoom) return;
    }
  },
};
