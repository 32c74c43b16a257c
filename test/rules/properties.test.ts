// Properties of the rules on random matrices.
import Ajv from "ajv";
import fc from "fast-check";
import schema from "../../config/report.schema.json";
import { checkBytes, checkDicomJson, checkMatrix } from "../../src";
import {
  ENCODINGS,
  affineMatrix,
  axis,
  between,
  rigidMatrix,
  scaledMatrix,
} from "../support/arbitraries";
import { RIGID_CARRIERS, rulesOf } from "../support/carriers";
import { encode, toJson } from "../support/dicom";
import { registration, scaleColumns, shear, transposed } from "../support/objects";

const validate = new Ajv().compile(schema);
const oneAxis = (index, scale) => [0, 1, 2].map((i) => (i === index ? scale : 1));
const carrier = fc.constantFrom(...Object.values(RIGID_CARRIERS));
const amount = between(0.01, 0.5);

const DAMAGE: [string, string[], (m, amount, axis) => unknown[]][] = [
  ["a shear", ["not-orthonormal"], (m, a, i) => shear(m, a, i, (i + 1) % 3)],
  ["a stretch", ["not-orthonormal"], (m, a, i) => scaleColumns(m, oneAxis(i, 1 + a))],
  ["a slight stretch", ["imprecise"], (m, _, i) => scaleColumns(m, oneAxis(i, 1.0004))],
  ["a flip", ["reflection"], (m, _, i) => scaleColumns(m, oneAxis(i, -1))],
  [
    "a collapsed axis",
    ["not-orthonormal", "singular"],
    (m, _, i) => scaleColumns(m, oneAxis(i, 0)),
  ],
  ["column-major order", ["last-row"], (m, a) => transposed(m.with(3, 10 + a))],
  ["perspective", ["last-row"], (m, a, i) => m.with(12 + i, a / 1000)],
  ["a lost last row", ["value-count"], (m) => m.slice(0, 12)],
  ["a NaN", ["value-invalid"], (m, _, i) => m.with(5 * i, "NaN")],
];

test.each([
  ["RIGID", rigidMatrix],
  ["RIGID_SCALE", fc.oneof(rigidMatrix, scaledMatrix)],
  ["AFFINE", fc.oneof(rigidMatrix, scaledMatrix, affineMatrix)],
] as const)("valid %s matrices pass", (type, matrices) => {
  fc.assert(
    fc.property(matrices, (m) => {
      expect(checkMatrix(m, type).verdict).toBe("pass");
      expect(checkBytes(encode(registration(m, { type }))).verdict).toBe("pass");
    }),
  );
});

test("a rigid matrix written with six decimals passes in every carrier", () => {
  fc.assert(
    fc.property(
      rigidMatrix,
      carrier,
      (m, make) => checkBytes(encode(make(m.map((v) => v.toFixed(6))))).verdict === "pass",
    ),
  );
});

test.each(DAMAGE)(
  "%s is caught in every carrier, in a report that fits the published schema",
  (_, rules, damage) => {
    fc.assert(
      fc.property(rigidMatrix, amount, axis, carrier, (m, a, i, make) => {
        const report = checkBytes(encode(make(damage(m, a, i))));
        expect(rulesOf(report)).toEqual(rules);
        expect(validate(JSON.parse(JSON.stringify(report))) || validate.errors).toBe(true);
      }),
      { numRuns: 100 },
    );
  },
);

test("a shear in a RIGID_SCALE matrix is caught at any scale", () => {
  fc.assert(
    fc.property(rigidMatrix, between(0.05, 0.5), fc.constantFrom(1e-3, 1, 1e3), (m, a, scale) => {
      const sheared = scaleColumns(shear(shear(m, a, 0, 1), a, 1, 0), [scale, scale, scale]);
      fc.pre(Math.max(...[0, 1, 2].map((row) => Math.abs(m[4 * row] * m[4 * row + 1]))) < 0.4);
      expect(rulesOf(checkMatrix(sheared, "RIGID_SCALE"))).toEqual(["not-orthogonal"]);
    }),
  );
});

test("the report does not depend on the encoding", () => {
  const damages = fc.constantFrom((m) => m, ...DAMAGE.map(([, , damage]) => damage));
  fc.assert(
    fc.property(rigidMatrix, damages, amount, axis, carrier, (m, damage, a, i, make) => {
      const object = make(damage(m, a, i));
      const expected = JSON.stringify(checkBytes(encode(object), { source: "x" }));
      for (const encoding of ENCODINGS)
        expect(JSON.stringify(checkBytes(encode(object, encoding), { source: "x" }))).toBe(
          expected,
        );
      expect(JSON.stringify(checkDicomJson(toJson(object), { source: "x" })[0])).toBe(expected);
      // Numbers lose their stored spelling, and nothing else.
      expect(checkDicomJson(toJson(object, true))[0].findings).toEqual(
        JSON.parse(expected).findings,
      );
    }),
    { numRuns: 40 },
  );
});

test("any sixteen numbers give a report that fits the schema, and never a distance of zero", () => {
  const wild = fc.array(fc.oneof(fc.double(), fc.constantFrom(0, 1, -1)), {
    minLength: 12,
    maxLength: 12,
  });
  fc.assert(
    fc.property(
      wild,
      fc.constantFrom("RIGID", "RIGID_SCALE", "AFFINE"),
      fc.constantFrom(0, 1e-7, 3),
      (top, type, noise) => {
        const report = checkMatrix([...top, noise, 0, 0, 1], type);
        expect(validate(JSON.parse(JSON.stringify(report))) || validate.errors).toBe(true);
        expect(
          report.findings.filter(
            (f) => f.displacementMm === 0 || / 0 mm|undefined/.test(f.message),
          ),
        ).toEqual([]);
      },
    ),
    { numRuns: 2000 },
  );
});
