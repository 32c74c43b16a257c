// A real head for the benchmark: the T1-weighted MR "ch2" of Debian's mricron-data, in three contrasts.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { valueAt } from "../src/imaging/volume";
import type { Anatomy } from "../test/support/phantom";

const TEMPLATES = "/usr/share/mricron/templates";
const NIFTI = { size: 42, dataType: 70, voxelMm: 80, dataOffset: 108, uint8: 2 };

function readNifti(name) {
  const bytes = gunzipSync(readFileSync(`${TEMPLATES}/${name}.nii.gz`));
  assert.equal(bytes.readInt16LE(NIFTI.dataType), NIFTI.uint8);
  assert.equal(bytes.readFloatLE(NIFTI.voxelMm), 1);
  const size = [0, 1, 2].map((axis) => bytes.readInt16LE(NIFTI.size + 2 * axis));
  const start = Math.max(352, bytes.readFloatLE(NIFTI.dataOffset));
  return { size, values: Float32Array.from(bytes.subarray(start)) };
}

/** A function that is linear between the given (x, y) points, and level beyond them. */
function curve(...points) {
  return (x) => {
    const next = points.findIndex(([at]) => at > x);
    if (next < 0) return points.at(-1)[1];
    const [[x0, y0], [x1, y1]] = [points[next - 1], points[next]];
    return y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
  };
}

/** The file's axes are RAS. Its middle becomes the origin, and outside it there is air. */
function anatomyOf(size, values): Anatomy {
  const volume = { size, values };
  const [cx, cy, cz] = size.map((count) => (count - 1) / 2);
  return (row, [x, y, z], [dx, dy, dz]) => {
    for (let i = 0; i < row.length; i++) {
      row[i] = valueAt(volume, cx - x - i * dx, cy - y - i * dy, cz + z + i * dz) || 0;
    }
  };
}

/** Only T1 is measured. The other two are made from it, and from the package's brain mask. */
export function brainContrasts() {
  const [{ size, values }, mask] = [readNifti("ch2"), readNifti("ch2bet").values];
  const made = (inBrain, outside) =>
    anatomyOf(
      size,
      values.map((value, n) => (mask[n] > 0 ? inBrain : outside)(value)),
    );
  return {
    T1: anatomyOf(
      size,
      values.map((value) => 8 * value),
    ),
    "like T2": made(
      curve([0, 1000], [40, 950], [85, 520], [115, 330]),
      curve([0, 0], [25, 40], [70, 200], [200, 600]),
    ),
    "like PET": made(
      curve([0, 50], [45, 150], [85, 1000], [115, 300]),
      curve([0, 0], [60, 110], [200, 60]),
    ),
  };
}
