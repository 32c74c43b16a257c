// Draws the fixed volume in green and the moved one in magenta. Where they agree, it is grey.
import { compose, invert } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";
import { Canvas } from "./canvas";
import type { Colour } from "./canvas";
import type { Comparison } from "./compare";
import { isNotCompared } from "./not-compared";
import { ORIENTATIONS, PLANES, View, sharedCentre } from "./view";
import type { Plane } from "./view";
import { levelsAt } from "./volume";
import type { Volume } from "./volume";

export interface Overlay {
  fixed: Volume;
  moving: Volume;
  /** From the moving frame to the fixed frame. */
  stored: Matrix4;
  /** Gives the captions their scores, and the picture its second half if there is a slip. */
  comparison?: Comparison;
}

export interface PlaneChoice {
  plane: Plane;
  /** From 0; the nearest that exists is drawn. By default, the middle of what both volumes show. */
  slice?: number;
  /** "meant" draws the stored matrix too if the comparison found no slip. */
  matrix: "stored" | "meant";
}

export interface Picture {
  png: Uint8Array;
  width: number;
  height: number;
}

export interface PlanePicture extends Picture {
  slice: number;
  positionMm: number;
  sliceCounts: Record<Plane, number>;
}

const TILE = { width: 512, leastHeight: 128, mostHeight: 640 };
const GAP = 12;
const HEADING_HEIGHT = 68;
const LEGEND_HEIGHT = 32;
const LETTER_INSET = 16;
const BACKGROUND: Colour = [28, 30, 34];
const HEADING = { size: 17, colour: [255, 255, 255] } as const;
const CAPTION = { size: 11, colour: [200, 204, 210] } as const;
const LETTER = { size: 14, colour: [255, 214, 90], centred: true, outlined: true } as const;
const LEGEND: [string, Colour][] = [
  ["Green: fixed series", [90, 230, 90]],
  ["Magenta: moved series", [245, 120, 245]],
  ["Grey: equally bright", CAPTION.colour],
];

interface Tile {
  plane: Plane;
  slice: number;
  link: Matrix4;
  left: number;
  top: number;
}

/** One scale for all planes, so that they can be compared. */
function mmPerPixel({ extentMm: [x, y, z] }: View): number {
  return Math.max(x / TILE.width, y / TILE.width, z / TILE.mostHeight);
}

function tileHeight(view: View, plane: Plane): number {
  const pixels = view.extentMm[ORIENTATIONS[plane].down] / mmPerPixel(view);
  return Math.max(TILE.leastHeight, Math.round(pixels));
}

function pixelPositions(view: View, { plane, slice }: Tile, height: number): Float64Array {
  const { across, down, through, downSign } = ORIENTATIONS[plane];
  const [mm, depthMm] = [mmPerPixel(view), view.positionMm(plane, slice)];
  const points = new Float64Array(3 * TILE.width * height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < TILE.width; x++, at += 3) {
      points[at + across] = view.centre[across] + mm * (x + 0.5 - TILE.width / 2);
      points[at + down] = view.centre[down] + downSign * mm * (y + 0.5 - height / 2);
      points[at + through] = depthMm;
    }
  }
  return points;
}

function drawTile(canvas: Canvas, { fixed, moving }: Overlay, view: View, tile: Tile): void {
  const { plane, slice, link, left, top } = tile;
  const [width, height] = [TILE.width, tileHeight(view, plane)];
  const points = pixelPositions(view, tile, height);
  const green = levelsAt(fixed, points, invert(fixed.indexToPatient));
  const magenta = levelsAt(moving, points, compose(invert(link), invert(moving.indexToPatient)));
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) {
      const moved = 255 * (magenta[at] || 0);
      canvas.set(left + x, top + y, moved, 255 * (green[at] || 0), moved);
    }
  }
  const { letters, through } = ORIENTATIONS[plane];
  canvas.write(letters.charAt(0), left + LETTER_INSET, top + height / 2, LETTER);
  canvas.write(letters.charAt(1), left + width - LETTER_INSET, top + height / 2, LETTER);
  canvas.write(letters.charAt(2), left + width / 2, top + LETTER_INSET, LETTER);
  canvas.write(letters.charAt(3), left + width / 2, top + height - LETTER_INSET, LETTER);
  const place = `${"xyz".charAt(through)} ${Math.round(view.positionMm(plane, slice))} mm`;
  canvas.write(`${plane}, ${place}`, left + GAP, top + LETTER_INSET, {
    ...CAPTION,
    outlined: true,
  });
}

interface Side {
  link: Matrix4;
  heading: string;
  caption: string;
}

function sidesOf({ stored, comparison }: Overlay): [stored: Side, meant?: Side] {
  const asStored = { link: stored, heading: "As stored", caption: "Not compared" };
  if (!comparison || isNotCompared(comparison)) return [asStored];
  const score = `Score ${comparison.storedScore.toFixed(2)}`;
  if (!comparison.misaligned) return [{ ...asStored, caption: `${score}, no known slip found` }];
  const { slip, meant, meantScore, distanceMm } = comparison.misaligned;
  const caption = `Score ${meantScore.toFixed(2)}, slip: ${slip}, ${Math.round(distanceMm)} mm`;
  return [
    { ...asStored, caption: score },
    { link: meant, heading: "As probably meant", caption },
  ];
}

function pictureOf(canvas: Canvas): Picture {
  return { png: canvas.png(), width: canvas.width, height: canvas.height };
}

/** With a slip, a column of three planes for each matrix; without, one row of three. */
export function drawSheet(overlay: Overlay): Picture {
  const view = new View(overlay.fixed);
  const [stored, meant] = sidesOf(overlay);
  const centre = sharedCentre(overlay.fixed, overlay.moving, (meant ?? stored).link);
  const leftOf = (column: number): number => GAP + column * (TILE.width + GAP);
  const sides = meant ? [stored, meant] : [stored];
  const tiles: Tile[] = [];
  let bottom = HEADING_HEIGHT;
  for (const [index, plane] of PLANES.entries()) {
    const [slice, top] = [view.sliceAt(plane, centre), meant ? bottom : HEADING_HEIGHT];
    for (const [column, { link }] of sides.entries()) {
      tiles.push({ plane, slice, link, top, left: leftOf(meant ? column : index) });
    }
    bottom = Math.max(bottom, top + tileHeight(view, plane) + GAP);
  }
  const width = leftOf(meant ? sides.length : PLANES.length);
  const canvas = new Canvas(width, bottom + LEGEND_HEIGHT, BACKGROUND);
  for (const tile of tiles) drawTile(canvas, overlay, view, tile);
  for (const [column, { heading, caption }] of sides.entries()) {
    canvas.write(heading, leftOf(column) + 2, HEADING_HEIGHT / 3, HEADING);
    canvas.write(caption, leftOf(column) + 2, (3 * HEADING_HEIGHT) / 4, CAPTION);
  }
  let x = GAP + 2;
  for (const [text, colour] of LEGEND) {
    x = canvas.write(text, x, bottom + LEGEND_HEIGHT / 3, { ...CAPTION, colour }) + 3 * GAP;
  }
  return pictureOf(canvas);
}

export function drawPlane(overlay: Overlay, choice: PlaneChoice): PlanePicture {
  const { plane } = choice;
  const view = new View(overlay.fixed);
  const [stored, meant = stored] = sidesOf(overlay);
  const slice =
    choice.slice === undefined
      ? view.sliceAt(plane, sharedCentre(overlay.fixed, overlay.moving, meant.link))
      : view.clamp(plane, choice.slice);
  const canvas = new Canvas(TILE.width, tileHeight(view, plane), BACKGROUND);
  const { link } = choice.matrix === "meant" ? meant : stored;
  drawTile(canvas, overlay, view, { plane, slice, link, left: 0, top: 0 });
  const counts = PLANES.map((each) => [each, view.sliceCount(each)]);
  return {
    ...pictureOf(canvas),
    slice,
    positionMm: view.positionMm(plane, slice),
    sliceCounts: Object.fromEntries(counts) as Record<Plane, number>,
  };
}
