// Properties of the 4×4 mathematics.
import fc from "fast-check";
import { IDENTITY, compose, decompose, invert, nearestValid, transformPoint } from "../../src";
import { measure } from "../../src/geometry/measures";
import {
  affineMatrix,
  axis,
  between,
  rigidMatrix,
  scaledMatrix,
  triple,
} from "../support/arbitraries";
import {
  MIRRORED,
  SOUND,
  rigid,
  scaleColumns,
  scaleRows,
  shear,
  transposed,
} from "../support/objects";

const close = (values, digits = 6) => values.map((value) => expect.closeTo(value, digits));

test("M·M⁻¹ = I for every type", () => {
  fc.assert(
    fc.property(fc.oneof(rigidMatrix, scaledMatrix, affineMatrix), (m) => {
      expect(compose(m, invert(m))).toEqual(close(IDENTITY));
      expect(compose(invert(m), m)).toEqual(close(IDENTITY));
    }),
  );
});

test("a chain is applied first item first", () => {
  const [shift, turn] = [rigid([0, 0, 0], [10, 0, 0]), rigid([0, 0, 90], [0, 0, 0])];
  expect(transformPoint(compose(shift, turn), [1, 0, 0])).toEqual(close([0, 11, 0]));
  expect(transformPoint(compose(turn, shift), [1, 0, 0])).toEqual(close([10, 1, 0]));
});

test("what has no inverse is refused with the reason", () => {
  expect(() => invert(scaleColumns(SOUND, [1, 0, 1]))).toThrow("singular");
  expect(() => invert(transposed(SOUND))).toThrow("last row");
  expect(() => invert(SOUND.slice(0, 12))).toThrow("16 finite numbers");
});

test("decompose gives back the angles, scales and translation, in either order of scaling", () => {
  const parts = fc.tuple(
    triple(between(-85, 85)),
    triple(between(0.2, 5)),
    triple(between(-500, 500)),
  );
  fc.assert(
    fc.property(
      parts,
      fc.constantFrom(scaleColumns, scaleRows),
      ([angles, scales, shift], apply) => {
        const found = decompose(apply(rigid(angles, shift), scales));
        expect(found).toMatchObject({
          rotationDegrees: close(angles),
          scales: close(scales, 2),
          translationMm: close(shift),
          mirrored: false,
        });
      },
    ),
  );
});

test("decompose handles a quarter turn about y, a shear and a mirror", () => {
  const locked = rigid([20, 90, 50], [0, 0, 0]);
  expect(rigid([...decompose(locked).rotationDegrees], [0, 0, 0])).toEqual(close(locked));
  expect(decompose(shear([...IDENTITY], Math.tan(Math.PI / 18), 0, 1)).shearDegrees).toEqual(
    close([10, 0, 0]),
  );
  expect(decompose(MIRRORED)).toMatchObject({
    scales: close([-1, 1, 1]),
    rotationDegrees: close([4, -7, 12]),
    mirrored: true,
  });
});

test("one axis stretched to the limit moves a point by 0.25 mm", () => {
  const nearest = nearestValid(scaleColumns(SOUND, [1.001, 1, 1]), "RIGID");
  expect(nearest.displacementMm).toBeCloseTo(0.25, 6);
  expect(nearest.matrix).toEqual(close(SOUND));
});

test("the nearest matrix is valid, and its displacement is the largest that any point suffers", () => {
  const sphere = Array.from({ length: 600 }, (_, i) => {
    const z = 1 - (2 * i + 1) / 600;
    return [
      Math.sqrt(1 - z * z) * Math.cos(2.4 * i),
      Math.sqrt(1 - z * z) * Math.sin(2.4 * i),
      z,
    ].map((v) => 250 * v) as [number, number, number];
  });
  fc.assert(
    fc.property(
      rigidMatrix,
      between(0.01, 0.3),
      axis,
      fc.constantFrom("RIGID", "RIGID_SCALE"),
      (sound, amount, from, type) => {
        const m = shear(scaleColumns(sound, [1.2, 0.9, 1]), amount, from, (from + 1) % 3);
        const { matrix, displacementMm } = nearestValid(m, type);
        expect(measure(matrix)[type === "RIGID" ? "orthonormality" : "orthogonality"]).toBeLessThan(
          1e-9,
        );
        const furthest = Math.max(
          ...sphere.map((p) =>
            Math.hypot(...transformPoint(m, p).map((v, i) => v - transformPoint(matrix, p)[i])),
          ),
        );
        expect(furthest).toBeLessThanOrEqual(displacementMm + 1e-6);
        expect(furthest).toBeGreaterThan(0.98 * displacementMm);
      },
    ),
    { numRuns: 15 },
  );
});

test("a valid RIGID_SCALE matrix is its own nearest", () => {
  fc.assert(fc.property(scaledMatrix, (m) => nearestValid(m, "RIGID_SCALE").displacementMm < 1e-3));
});
