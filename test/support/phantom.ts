// Series of a drawn head, in any pose and modality, for the tests, the demo and the benchmark.
import { cross } from "../../src/geometry/matrix3";
import { compose } from "../../src/geometry/matrix4";
import { valueOf } from "./dicom";
import type { DataSet, Element } from "./dicom";
import { IDENTITY, STORAGE, ds, instance, uid } from "./objects";

const { round, sqrt } = Math;

const MODALITIES = {
  CT: { column: 0, noise: 8, sopClass: "2", enhanced: "2.1" },
  MR: { column: 1, noise: 14, sopClass: "4", enhanced: "4.1" },
  PT: { column: 2, noise: 60, sopClass: "128", enhanced: "130" },
};
/** Each tissue's value in CT, MR and PET. */
const AIR = [-1000, 20, 60];
const SOFT = [-40, 560, 500];
const BONE = [950, 130, 200];
const FLUID = [5, 210, 150];
const GREY = [45, 430, 3000];
const WHITE = [28, 640, 1200];
const TUMOUR = [110, 900, 5200];

/** Folds of white matter, spread over the brain along a spiral. */
const GYRI = Array.from({ length: 90 }, (_, n) => {
  const up = 1 - n / 58;
  const [x, y] = [Math.cos(2.4 * n), Math.sin(2.4 * n)].map((v) => v * Math.sqrt(1 - up * up));
  return [[46 * x, 63 * y, 22 + 42 * up], [8, 9, 8], WHITE];
});

/** Ellipsoids in LPS millimetres, later ones on top: centre, radii, tissue. */
// prettier-ignore
const HEAD = [
  [[0, 18, -85], [50, 52, 75], SOFT], [[0, -38, -48], [54, 52, 52], SOFT], [[0, -92, -28], [11, 17, 22], SOFT],
  [[-74, 6, -16], [8, 14, 25], SOFT], [[74, 6, -16], [8, 14, 25], SOFT], [[0, 0, 16], [75, 94, 76], SOFT],
  [[0, -44, -74], [40, 38, 11], BONE], [[0, -34, -70], [32, 38, 14], SOFT], [[0, -56, -42], [30, 26, 7], BONE],
  [[0, 22, -62], [20, 19, 8], BONE], [[0, 24, -82], [18, 18, 8], BONE], [[0, 26, -102], [18, 18, 8], BONE],
  [[0, 0, 17], [69, 88, 69], BONE], [[0, 0, 18], [63, 81, 63], FLUID],
  [[0, 0, 20], [60, 78, 58], GREY], [[0, 0, 22], [43, 60, 39], WHITE], ...GYRI,
  [[0, 42, -17], [38, 23, 16], GREY], [[0, 38, -15], [24, 13, 7], WHITE],
  [[0, 20, -50], [8, 8, 62], WHITE], [[-6, -4, 24], [7, 30, 5], FLUID], [[6, -4, 24], [7, 30, 5], FLUID],
  [[32, 24, 6], [13, 15, 14], TUMOUR],
  [[-30, -70, -14], [13, 13, 13], FLUID], [[30, -70, -14], [13, 13, 13], FLUID],
  [[-22, -60, -34], [11, 14, 8], AIR], [[22, -60, -34], [11, 14, 8], AIR], [[0, -10, -72], [9, 7, 36], AIR],
];

/** Fills `row` with the values at `start`, `start + step` and so on. */
export type Anatomy = (row: Float32Array, start: number[], step: number[]) => void;

export function head(modality = "CT"): Anatomy {
  const { column } = MODALITIES[modality];
  return (row, start, step) => {
    row.fill(AIR[column]);
    for (const [centre, radii, tissue] of HEAD) {
      let [a, b, c] = [0, 0, -1];
      for (let axis = 0; axis < 3; axis++) {
        const p = (start[axis] - centre[axis]) / radii[axis];
        const d = step[axis] / radii[axis];
        a += d * d;
        b += p * d;
        c += p * p;
      }
      const root = sqrt(b * b - a * c);
      if (!(root > 0)) continue;
      const [from, to] = [-b - root, -b + root].map((t) => Math.max(0, Math.ceil(t / a)));
      row.fill(tissue[column], from, to);
    }
  };
}

const DEFAULTS = {
  modality: "CT",
  /** From this series' frame to the anatomy's: the right link to a series that has no pose. */
  pose: IDENTITY as readonly number[],
  /** Columns, rows and slices. */
  size: [48, 56, 44],
  spacingMm: [4.5, 4.5, 5],
  orientation: [1, 0, 0, 0, 1, 0],
  /** Of the volume, in this series' frame. */
  centre: [0, 0, 0],
  /** Where the slices lie along the normal, in place of even steps. */
  depthsMm: undefined as number[] | undefined,
  /** Gantry tilt: how far a slice moves along its columns for each millimetre of depth. */
  tilt: 0,
  anatomy: undefined as Anatomy | undefined,
  /** The half width of uniform noise, in the modality's units. */
  noise: undefined as number | undefined,
  seed: 1,
};

/** Classic slices with signed 16-bit pixels. Other options go to `instance`: frame, study, extra. */
export function phantomSeries(
  options: Partial<typeof DEFAULTS> & Record<string, unknown> = {},
): DataSet[] {
  const o = { ...DEFAULTS, study: uid(), series: uid(), ...options };
  const [columns, rows, slices] = o.size;
  const [across, down] = [o.orientation.slice(0, 3), o.orientation.slice(3)];
  const normal = cross(across, down);
  const anatomy = o.anatomy ?? head(o.modality);
  const noise = o.noise ?? MODALITIES[o.modality].noise;
  let state = o.seed;
  // Park and Miller's generator; that of random.ts is too slow in a test for millions of pixels.
  const random = (bound) => (state = (state * 48271) % 2147483647) % bound;
  const depths =
    o.depthsMm ?? Array.from({ length: slices }, (_, k) => (k - (slices - 1) / 2) * o.spacingMm[2]);
  const row = new Float32Array(columns);
  return depths.map((depth, index) => {
    const left = (o.spacingMm[0] * (1 - columns)) / 2;
    const top = (o.spacingMm[1] * (1 - rows)) / 2 + o.tilt * depth;
    const position = o.centre.map(
      (c, a) => c + left * across[a] + top * down[a] + depth * normal[a],
    );
    const toFrame = position.flatMap((p, a) => [
      across[a] * o.spacingMm[0],
      down[a] * o.spacingMm[1],
      0,
      p,
    ]);
    const m = compose([...toFrame, 0, 0, 0, 1], o.pose);
    const pixels = new Int16Array(columns * rows);
    for (let j = 0; j < rows; j++) {
      anatomy(row, [m[3] + j * m[1], m[7] + j * m[5], m[11] + j * m[9]], [m[0], m[4], m[8]]);
      for (let i = 0; i < columns; i++)
        pixels[j * columns + i] = round(row[i]) + (noise && random(2 * noise + 1) - noise);
    }
    const content: DataSet = [
      [0x00080008, "CS", "ORIGINAL\\PRIMARY\\AXIAL"],
      [0x00200013, "IS", String(index + 1)],
      [0x00200032, "DS", position.map((mm) => mm.toFixed(4)).join("\\")],
      [0x00200037, "DS", ds(o.orientation)],
      [0x00280002, "US", [1]],
      [0x00280004, "CS", "MONOCHROME2"],
      [0x00280010, "US", [rows]],
      [0x00280011, "US", [columns]],
      [0x00280030, "DS", ds([o.spacingMm[1], o.spacingMm[0]])],
      [0x00280100, "US", [16]],
      [0x00280101, "US", [16]],
      [0x00280102, "US", [15]],
      [0x00280103, "US", [1]],
      [0x00281052, "DS", "0"],
      [0x00281053, "DS", "1"],
      [0x7fe00010, "OW", Buffer.from(pixels.buffer)],
    ];
    return instance(`${STORAGE}.${MODALITIES[o.modality].sopClass}`, o.modality, content, o);
  });
}

/** The data set with these elements put in, or in place of its own. */
export const withElements = (dataSet: DataSet, ...elements: Element[]): DataSet => [
  ...new Map([...dataSet, ...elements].map((element) => [element[0], element])).values(),
];

const SHARED_GROUPS = [
  [0x00209116, 0x00200037],
  [0x00289110, 0x00280030],
];
const PER_FRAME_GROUPS = [
  [0x00209111, 0x00209128],
  [0x00209113, 0x00200032],
  [0x00289145, 0x00281052, 0x00281053],
];

/** The same slices as one enhanced multi-frame image. */
export function enhanced(slices: DataSet[]): DataSet {
  const groupsOf = (slice, groups): DataSet =>
    groups.map(([group, ...tags]) => [group, "SQ", [slice.filter(([tag]) => tags.includes(tag))]]);
  const moved = [...SHARED_GROUPS, ...PER_FRAME_GROUPS].flat();
  return withElements(
    slices[0].filter(([tag]) => !moved.includes(tag)),
    [0x00080016, "UI", `${STORAGE}.${MODALITIES[valueOf(slices[0], 0x00080060)].enhanced}`],
    [0x00280008, "IS", String(slices.length)],
    [0x52009229, "SQ", [groupsOf(slices[0], SHARED_GROUPS)]],
    [0x52009230, "SQ", slices.map((slice) => groupsOf(slice, PER_FRAME_GROUPS))],
    [0x7fe00010, "OW", Buffer.concat(slices.map((slice) => valueOf(slice, 0x7fe00010)))],
  );
}
