// Random matrices for the property tests.
import fc from "fast-check";
import type { Encoding } from "./dicom";
import { rigid, scaleColumns, scaleRows, shear } from "./objects";

fc.configureGlobal({ seed: 1213, numRuns: 200 });

/** Evenly spread; fast-check's own doubles crowd around zero. */
export const between = (min, max) =>
  fc.integer({ min: 0, max: 1e6 }).map((n) => min + ((max - min) * n) / 1e6);
export const triple = (one) => fc.tuple(one, one, one) as fc.Arbitrary<[number, number, number]>;
export const axis = fc.constantFrom(0, 1, 2);

export const rigidMatrix = fc
  .tuple(triple(between(-180, 180)), triple(between(-2000, 2000)))
  .map(([angles, shift]) => rigid(angles, shift));
export const scaledMatrix = fc
  .tuple(rigidMatrix, triple(between(0.1, 10)), fc.constantFrom(scaleColumns, scaleRows))
  .map(([matrix, scales, apply]) => apply(matrix, scales));
export const affineMatrix = fc
  .tuple(scaledMatrix, between(-0.8, 0.8), axis)
  .map(([matrix, amount, from]) => shear(matrix, amount, from, (from + 1) % 3));

export const ENCODINGS: Encoding[] = (["explicit", "implicit", "big", "deflated"] as const).flatMap(
  (syntax) =>
    [false, true].flatMap((undefinedLengths) =>
      ([undefined, "meta-only", "none"] as const)
        .filter((header) => header !== "none" || syntax !== "deflated")
        .map((header) => ({ syntax, undefinedLengths, header })),
    ),
);

export async function* chunked(bytes: Buffer, sizes: number[]) {
  for (let at = 0, i = 0; at < bytes.length; i++)
    yield bytes.subarray(at, (at += sizes[i % sizes.length]));
}
