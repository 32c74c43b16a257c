// A picture of what a matrix does: a cube around the origin, with the patient's sides on its faces.
import { build, dot, norm, perAxis, spectralNorm } from "../../geometry/matrix3";
import type { Vector3 } from "../../geometry/matrix3";
import {
  IDENTITY,
  LAST_ROW_LIMIT,
  at,
  fromParts,
  lastRowError,
  linearPart,
} from "../../geometry/matrix4";
import type { Matrix4 } from "../../geometry/matrix4";
import { measure } from "../../geometry/measures";
import { REACH_MM } from "../../geometry/nearest";
import { html } from "./html";
import type { Html } from "./html";

/** Its corners are as far out as the displacements in findings are measured. */
const HALF_MM = REACH_MM / Math.sqrt(3);
const [YAW, PITCH] = [0.55, 0.38];
// Seen from the patient's front, left and above. x runs to the left, y to the back, z to the head.
const RIGHT: Vector3 = [Math.cos(YAW), Math.sin(YAW), 0];
const UP: Vector3 = [
  -Math.sin(YAW) * Math.sin(PITCH),
  Math.cos(YAW) * Math.sin(PITCH),
  Math.cos(PITCH),
];
const TOWARD: Vector3 = [
  Math.sin(YAW) * Math.cos(PITCH),
  -Math.cos(YAW) * Math.cos(PITCH),
  Math.sin(PITCH),
];

/** Each face's outward direction, and the directions in which its lettering runs and rises. */
// prettier-ignore
const FACES: { letter: string; word: string; out: Vector3; along: Vector3; up: Vector3 }[] = [
  { letter: "L", word: "left", out: [1, 0, 0], along: [0, 1, 0], up: [0, 0, 1] },
  { letter: "R", word: "right", out: [-1, 0, 0], along: [0, -1, 0], up: [0, 0, 1] },
  { letter: "A", word: "anterior", out: [0, -1, 0], along: [1, 0, 0], up: [0, 0, 1] },
  { letter: "P", word: "posterior", out: [0, 1, 0], along: [-1, 0, 0], up: [0, 0, 1] },
  { letter: "H", word: "head", out: [0, 0, 1], along: [1, 0, 0], up: [0, 1, 0] },
  { letter: "F", word: "feet", out: [0, 0, -1], along: [1, 0, 0], up: [0, -1, 0] },
];
const CORNERS = [
  [-1, -1],
  [1, -1],
  [1, 1],
  [-1, 1],
] as const;
/** A fault smaller than this share of the cube is magnified, since the eye would miss it. */
const VISIBLE = 0.3;

type Face = (typeof FACES)[number];

function pointOn({ out, along, up }: Face, a: number, b: number): Vector3 {
  return perAxis((axis) => HALF_MM * (out[axis] + a * along[axis] + b * up[axis]));
}

const CUBE = FACES.flatMap((face) => CORNERS.map(([a, b]) => pointOn(face, a, b)));

function weight(m: Matrix4, point: Vector3): number {
  return (
    dot(
      perAxis((column) => at(m, 3, column)),
      point,
    ) + at(m, 3, 3)
  );
}

/** The translation is left out, so that the shape stays in view. */
function mapped(m: Matrix4, point: Vector3): Vector3 {
  const linear = linearPart(m);
  return perAxis((row) => dot(linear[row], point) / weight(m, point));
}

function draw(m: Matrix4, zoom: number, outline: boolean): Html[] {
  const screen = (face: Face, a: number, b: number): [number, number] => {
    const point = mapped(m, pointOn(face, a, b));
    return [zoom * dot(point, RIGHT), -zoom * dot(point, UP)];
  };
  const area = (face: Face): number => {
    const [[x0, y0], [x1, y1], [x2, y2]] = [
      screen(face, -1, -1),
      screen(face, 1, -1),
      screen(face, -1, 1),
    ];
    return (y1 - y0) * (x2 - x0) - (x1 - x0) * (y2 - y0);
  };
  // The sum of depth times area is the cube's volume, whose sign tells a mirrored cube.
  const handedness =
    FACES.reduce((sum, face) => sum + area(face) * dot(mapped(m, pointOn(face, 0, 0)), TOWARD), 0) <
    0
      ? -1
      : 1;
  return FACES.filter((face) => handedness * area(face) >= 0).map((face) => {
    const points = CORNERS.map(([a, b]) =>
      screen(face, a, b)
        .map((n) => n.toFixed(1))
        .join(","),
    ).join(" ");
    if (outline) return html`<polygon class="outline" points="${points}" />`;
    const [[x, y], [ax, ay], [ux, uy]] = [
      screen(face, 0, 0),
      screen(face, 0.02, 0),
      screen(face, 0, 0.02),
    ];
    const lettering = [ax - x, ay - y, x - ux, y - uy, x, y].map((n) => n.toFixed(3)).join(" ");
    return html`<polygon class="face-${face.letter}" points="${points}" />
      <g transform="matrix(${lettering})"
        ><text class="letter" y="8">${face.letter}</text
        ><text class="word" y="30">${face.word}</text></g
      >`;
  });
}

function panel(shapes: Html[], title: string, note: string): Html {
  return html`<figure>
    <svg viewBox="-110 -110 220 220" role="img" aria-label="${title}. ${note}">${shapes}</svg>
    <figcaption><strong>${title}</strong> ${note}</figcaption>
  </figure>`;
}

/** The stored matrix beside the nearest valid one, or beside the untouched cube where none is near. */
export function cubes(stored: Matrix4, nearest: Matrix4 | undefined): Html {
  const reference = nearest ?? IDENTITY;
  let shown = stored;
  let note = "";
  if (nearest) {
    const [a, n] = [linearPart(stored), linearPart(nearest)];
    const departure =
      spectralNorm(build((row, column) => a[row][column] - n[row][column])) / spectralNorm(n);
    const gain = Math.max(
      1,
      Math.floor(Number((VISIBLE / Math.max(departure, 1e-5)).toPrecision(1))),
    );
    shown = fromParts(
      build((row, column) => n[row][column] + gain * (a[row][column] - n[row][column])),
      [0, 0, 0],
    );
    note = `The dashed line is the valid shape.${gain > 1 ? ` The difference is drawn ${gain} times its size.` : ""}`;
  } else if (CUBE.some((point) => weight(stored, point) < 0.1)) {
    shown = fromParts(linearPart(stored), [0, 0, 0]);
    note = "Drawn without the last row, which would send part of the cube to infinity.";
  } else if (measure(stored).mirrored) {
    note = "The lettering is mirrored, and so is the patient.";
  } else if (lastRowError(stored) > LAST_ROW_LIMIT) {
    note = "Drawn as software that uses the last row would see it.";
  }
  const extent = Math.max(
    ...[shown, reference].flatMap((m) => CUBE.map((point) => norm(mapped(m, point)))),
  );
  if (!Number.isFinite(extent)) return html`<p>The values are too large to draw.</p>`;
  const zoom = 105 / extent;
  const overlay = nearest ? draw(nearest, zoom, true) : [];
  return html`<div class="cubes">
    ${panel([...draw(shown, zoom, false), ...overlay], "As stored.", note)}
    ${panel(draw(reference, zoom, false), nearest ? "Nearest valid matrix." : "Before the matrix.", "Both leave out the translation.")}
  </div>`;
}
