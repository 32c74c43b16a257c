// Averages one frame down to coarse pixels, in the units of the modality.
import { norm, perAxis } from "../geometry/matrix3";
import { ColumnTotals } from "./column-totals";
import type { Frame, PlaneGeometry } from "./frames";
import type { PixelFormat, Pixels } from "./pixel-format";

const MAX_COARSE_SIDE = 256;

/** Along one side: `count` blocks of `size` pixels, from pixel `first` on. */
interface Blocks {
  size: number;
  count: number;
  first: number;
}

export interface CoarseGrid extends PlaneGeometry {
  columns: Blocks;
  rows: Blocks;
}

function blocksOf(pixels: number, spacingMm: number, voxelMm: number): Blocks {
  const wanted = Math.max(Math.round(voxelMm / spacingMm), Math.ceil(pixels / MAX_COARSE_SIDE));
  const size = Math.max(1, Math.min(wanted, pixels >> 1));
  return { size, count: Math.floor(pixels / size), first: (pixels % size) >> 1 };
}

export function coarseGrid(frame: Frame, format: PixelFormat, voxelMm: number): CoarseGrid {
  const { position, across, down } = frame;
  const columns = blocksOf(format.columns, norm(across), voxelMm);
  const rows = blocksOf(format.rows, norm(down), voxelMm);
  const centre = ({ first, size }: Blocks): number => first + (size - 1) / 2;
  return {
    columns,
    rows,
    position: perAxis((a) => position[a] + centre(columns) * across[a] + centre(rows) * down[a]),
    across: perAxis((axis) => across[axis] * columns.size),
    down: perAxis((axis) => down[axis] * rows.size),
  };
}

/** Padding is left out of the mean, and a block of nothing else is NaN. */
export function averageDown(
  pixels: Pixels,
  { columns, rows }: CoarseGrid,
  { slope, intercept }: Frame,
): Float32Array {
  const values = new Float32Array(columns.count * rows.count);
  const totals = new ColumnTotals(pixels);
  const { sums, counts, offset } = totals;
  for (let j = 0, at = 0; j < rows.count; j++) {
    totals.sumRows(rows.first + j * rows.size, rows.size);
    for (let i = 0, x = columns.first; i < columns.count; i++) {
      let sum = 0;
      let count = 0;
      for (const end = x + columns.size; x < end; x++) {
        sum += sums[x] as number;
        count += counts[x] as number;
      }
      values[at++] = (sum / count + offset) * slope + intercept;
    }
  }
  return values;
}
