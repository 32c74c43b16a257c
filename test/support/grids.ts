// Generated deformation grids, from a displacement that is given in patient axes.
import type { DataSet } from "./dicom";
import { deformable, ds, link } from "./objects";

export interface GridOptions {
  sizes?: number[];
  position?: number[];
  orientation?: number[];
  resolution?: number[];
}

/** The vector at a point, from where it lies in the patient and from its (i, j, k). */
export type Field = (pointMm: number[], index: number[]) => number[];

export const SMOOTH: Field = ([x, y, z]) => [
  3 * Math.sin(y / 40),
  2 * Math.cos(z / 50),
  Math.sin(x / 30),
];
/** Turns every cell inside out, unless the pre matrix stretches x by 2 or more. */
export const FOLDED: Field = ([x]) => [-2 * x, 0, 0];

function withDefaults(options: GridOptions) {
  const axes = { position: [-10, 20, 30], orientation: [1, 0, 0, 0, 1, 0] };
  return { sizes: [6, 5, 4], resolution: [2, 3, 4], ...axes, ...options };
}

/** All of a grid item but its vectors. */
export function gridLayout(options: GridOptions): DataSet {
  const { sizes, position, orientation, resolution } = withDefaults(options);
  return [
    [0x00200032, "DS", ds(position)],
    [0x00200037, "DS", ds(orientation)],
    [0x00640007, "UL", sizes],
    [0x00640008, "FD", resolution],
  ];
}

/** The floats of plane `k`, in stored order (PS3.3 C.20.3.1.3). */
export function planeOf(field: Field, options: GridOptions, k: number) {
  const { sizes, position, orientation, resolution } = withDefaults(options);
  const [row, column] = [orientation.slice(0, 3), orientation.slice(3)];
  const normal = [1, 2, 3].map(
    (n) => row[n % 3] * column[(n + 1) % 3] - row[(n + 1) % 3] * column[n % 3],
  );
  const [di, dj, dk] = resolution;
  const floats = new Float32Array(3 * sizes[0] * sizes[1]);
  for (let j = 0; j < sizes[1]; j++) {
    for (let i = 0; i < sizes[0]; i++) {
      const point = position.map(
        (mm, a) => mm + i * di * row[a] + j * dj * column[a] + k * dk * normal[a],
      );
      floats.set(field(point, [i, j, k]), 3 * (i + sizes[0] * j));
    }
  }
  return floats;
}

export function floatsOf(field: Field, options: GridOptions = {}): number[] {
  const { sizes } = withDefaults(options);
  return Array.from({ length: sizes[2] }, (_, k) => [...planeOf(field, options, k)]).flat();
}

/** The content of one item of the Deformable Registration Sequence. `pre` is stored as AFFINE. */
export function deformation(field: Field, options: GridOptions & { pre?: number[] } = {}): DataSet {
  const item: DataSet = [...gridLayout(options), [0x00640009, "OF", floatsOf(field, options)]];
  const content: DataSet = [[0x00640005, "SQ", [item]]];
  if (options.pre) content.push([0x0064000f, "SQ", [link(options.pre, "AFFINE")]]);
  return content;
}

export const deformed = (...given: Parameters<typeof deformation>) =>
  deformable(deformation(...given));
