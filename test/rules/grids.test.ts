// The rules on deformation grids.
import fc from "fast-check";
import { checkBytes, checkDicomJson, checkStream } from "../../src";
import { explainGrids } from "../../src/render/grids";
import { TextWriter } from "../../src/render/text";
import { signatureOf } from "../../src/report/signature";
import { fingerprintOf } from "../../src/rules/fingerprint";
import { ruleSettingsOf } from "../../src/settings/load";
import { reportBody } from "../../src/web/pages/report";
import {
  ENCODINGS,
  affineMatrix,
  between,
  chunked,
  rigidMatrix,
  triple,
} from "../support/arbitraries";
import { rulesOf } from "../support/carriers";
import { encode, toJson } from "../support/dicom";
import { encodeDisordered } from "../support/disorder";
import { FOLDED, SMOOTH, deformation, deformed, floatsOf, gridLayout } from "../support/grids";
import type { Field } from "../support/grids";
import { IDENTITY, MIRRORED, deformable, scaleColumns } from "../support/objects";

const check = (object, options = {}) => checkBytes(encode(object), { source: "x", ...options });
const withVectors = (options, bytes: Buffer) =>
  deformable([[0x00640005, "SQ", [[...gridLayout(options), [0x00640009, "OF", bytes]]]]]);
const at =
  (where: number[], vector: number[]): Field =>
  (point, index) =>
    index.join() === where.join() ? vector : SMOOTH(point, index);
const UNDEFINED = [NaN, NaN, NaN];
/** Plane 1 is pushed past plane 2, so one of three layers of cells folds. */
const LAYER: Field = (_, [, , k]) => [0, 0, k === 1 ? 5 : 0];
const HALF_TURN = scaleColumns(IDENTITY, [-1, -1, 1]);

// prettier-ignore
test.each([
  ["a smooth grid", deformed(SMOOTH), []],
  ["long vectors", deformed(() => [900, -700, 1200]), []],
  ["an undefined border", deformed((p, index) => (index.includes(0) ? UNDEFINED : SMOOTH(p, index))), []],
  ["one point", deformed(SMOOTH, { sizes: [1, 1, 1] }), []],
  ["one plane", deformed(SMOOTH, { sizes: [6, 5, 1] }), []],
  ["an orientation with three decimals", deformed(SMOOTH, { orientation: [0.707, 0.707, 0, -0.707, 0.707, 0] }), []],
  ["a stretch after a half turn", deformed(FOLDED, { pre: HALF_TURN }), []],
  ["a smooth grid after a mirror", deformed(SMOOTH, { pre: MIRRORED }), ["mirrored"]],
  ["a grid that undoes its mirror", deformed(([x]) => [2 * x, 0, 0], { pre: scaleColumns(IDENTITY, [-1, 1, 1]) }), ["grid-folds", "mirrored"]],
  ["a fold", deformed(FOLDED), ["grid-folds"]],
  ["a fold in one plane", deformed(FOLDED, { sizes: [6, 5, 1] }), ["grid-folds"]],
  ["cells that collapse", deformed(([x]) => [-x, 0, 0]), ["grid-folds"]],
  ["a singular pre matrix", deformed(FOLDED, { pre: scaleColumns(IDENTITY, [1, 0, 1]) }), ["singular"]],
  ["an infinite vector", deformed(at([1, 2, 3], [0, -Infinity, 0])), ["grid-values"]],
  ["a partly NaN vector", deformed(at([1, 2, 3], [NaN, NaN, 0])), ["grid-values"]],
  ["slanted axes", deformed(FOLDED, { orientation: [1, 0, 0, 0.1, 0.995, 0] }), ["grid-geometry"]],
  ["a long axis", deformed(SMOOTH, { orientation: [2, 0, 0, 0, 1, 0] }), ["grid-geometry"]],
  ["a step of zero", deformed(FOLDED, { resolution: [2, 0, 4] }), ["grid-geometry"]],
  ["a negative step", deformed(FOLDED, { resolution: [2, 3, -4] }), ["grid-geometry"]],
  ["too few vectors", withVectors({}, Buffer.alloc(24)), ["grid-size"]],
])("%s", (_, object, expected) => {
  expect(rulesOf(check(object))).toEqual(expected);
});

test("a linear field folds exactly when det(A + ∇Δ) and det A differ in sign, in any pose", () => {
  const det = (m) =>
    m[0] * (m[5] * m[10] - m[6] * m[9]) -
    m[1] * (m[4] * m[10] - m[6] * m[8]) +
    m[2] * (m[4] * m[9] - m[5] * m[8]);
  const mayMirror = fc
    .tuple(affineMatrix, fc.constantFrom(1, -1))
    .map(([m, sign]) => scaleColumns(m, [sign, 1, 1]));
  const steps = triple(between(0.5, 8));
  fc.assert(
    fc.property(mayMirror, mayMirror, rigidMatrix, steps, (pre, whole, pose, resolution) => {
      const field: Field = (p) =>
        [0, 4, 8].map((r) => p.reduce((sum, mm, c) => sum + (whole[r + c] - pre[r + c]) * mm, 0));
      const orientation = [...pose.slice(0, 3), ...pose.slice(4, 7)];
      const [grid] = check(deformed(field, { pre, orientation, resolution })).grids;
      expect(grid.foldedShare).toBe(det(pre) * det(whole) > 0 ? 0 : 1);
    }),
  );
});

describe("the summary", () => {
  const report = check(deformed((p, index) => (index[0] === 5 ? UNDEFINED : LAYER(p, index))));

  test("gives the size, the largest displacement, the shares and where the folds lie", () => {
    expect(report.grids).toEqual([
      {
        path: "DeformableRegistrationSequence[0].DeformableRegistrationGridSequence[0]",
        dimensions: [6, 5, 4],
        resolutionMm: [2, 3, 4],
        largestDisplacementMm: 5,
        undefinedShare: 1 / 6,
        foldedShare: 1 / 3,
        cells: { judged: 48, folded: 16, sampled: false },
        folds: {
          indices: { from: [0, 0, 1], to: [3, 3, 1] },
          patientMm: { from: [-10, 20, 34], to: [-4, 29, 34] },
        },
      },
    ]);
  });

  test("is shown by explain and on the page", () => {
    const writer = new TextWriter(false);
    for (const shown of [explainGrids(writer, report), reportBody(report).text]) {
      expect(shown).toMatch(/6 x 5 x 4 points[^]*5 mm[^]*33\.3% of the defined cells/);
      expect(shown).toMatch(/x -10(\.0)? to -4(\.0)?, y 20(\.0)? to 29/);
    }
  });

  test("counts a broken vector as undefined, and its finding says where it is", () => {
    const { grids, findings } = check(deformed(at([1, 2, 3], [1e6, Infinity, 0])));
    expect(grids[0].undefinedShare).toBe(1 / 120);
    expect(grids[0].largestDisplacementMm).toBeLessThan(4);
    expect(findings[0].message).toContain("(1, 2, 3)");
  });
});

describe("one grid gives one summary", () => {
  const field: Field = (p, index) => (index[1] === 7 ? UNDEFINED : LAYER(p, index));
  const options = { sizes: [31, 29, 5], pre: IDENTITY };
  const object = deformed(field, options);
  const { grids } = check(object);
  const json = (vectors) => {
    const dataSet = toJson(object);
    dataSet["00640002"].Value[0]["00640005"].Value[0]["00640009"] = { vr: "OF", ...vectors };
    return dataSet;
  };

  test("in every transfer syntax, wherever the chunks are cut", async () => {
    expect(grids[0].foldedShare).toBe(0.25);
    for (const encoding of ENCODINGS) {
      const stream = chunked(encode(object, encoding), [7, 1, 5003]);
      expect((await checkStream(stream)).grids).toEqual(grids);
    }
  });

  test("with its elements out of order", async () => {
    const stream = chunked(encodeDisordered(object), [7, 1, 5003]);
    expect((await checkStream(stream)).grids).toEqual(grids);
  });

  test("in DICOM JSON, as bytes or as numbers", () => {
    const Value = floatsOf(field, options);
    const InlineBinary = Buffer.from(new Float32Array(Value).buffer).toString("base64");
    const asNull = JSON.stringify(json({ Value }));
    const texts = [
      JSON.stringify(json({ InlineBinary })),
      asNull,
      asNull.replaceAll("null", "NaN"),
    ];
    for (const text of texts) expect(checkBytes(Buffer.from(text)).grids).toEqual(grids);
  });

  test.each([{ BulkDataURI: "bulk/1" }, {}])("but JSON with %j says what it lacks", (vectors) => {
    const [report] = checkDicomJson(json(vectors));
    expect(report.findings).toEqual([]);
    expect(report.grids[0]).toMatchObject({
      foldedShare: null,
      largestDisplacementMm: null,
      notChecked: expect.stringContaining("The vectors were not checked"),
    });
    expect(new TextWriter(false).report(report)).toContain("The vectors were not checked");
  });
});

test("each of several grids is judged with its own pre matrix", () => {
  const items = [
    deformation(FOLDED, { pre: HALF_TURN }),
    deformation(FOLDED, { sizes: [9, 9, 9] }),
    deformation(LAYER),
  ];
  const { grids } = check(deformable([], { extra: [[0x00640002, "SQ", items]] }));
  const shares = grids.toSorted((a, b) => a.path.localeCompare(b.path)).map((g) => g.foldedShare);
  expect(shares).toEqual([0, 1, 1 / 3]);
});

test("another folded grid is another outcome, and a sound one leaves the signature alone", () => {
  const [folded, other, sound] = [FOLDED, LAYER, SMOOTH].map((field) => check(deformed(field)));
  expect(signatureOf(folded)).not.toBe(signatureOf(other));
  expect(signatureOf(sound)).toBe(signatureOf({ ...sound, grids: undefined }));
});

describe("a large grid", () => {
  const sizes = [201, 201, 71];
  const floats = new Float32Array(3 * 201 * 201 * 71);
  // One column of cells in 50 folds, which a sample with a fixed stride could miss or overcount.
  for (let point = 0; 3 * point < floats.length; point++)
    if ((point % 201) % 50 === 10) floats[3 * point] = 3;
  floats[3 * 1_234_567 + 1] = Infinity;
  const object = withVectors({ sizes }, Buffer.from(floats.buffer));

  test("is sampled evenly for folds, and every vector is still checked", () => {
    const report = check(object);
    expect(rulesOf(report)).toEqual(["grid-folds", "grid-values"]);
    expect(report.grids[0].cells.sampled).toBe(true);
    expect(report.grids[0].cells.judged).toBeLessThanOrEqual(200_000);
    expect(Math.abs(report.grids[0].foldedShare - 0.02)).toBeLessThan(0.001);
  });

  test("is not held when its dimensions come last, and the report says so", () => {
    const report = checkBytes(encodeDisordered(object));
    expect(rulesOf(report)).toEqual(["grid-values"]);
    expect(report.grids[0].notChecked).toContain("dimensions are stored after its vectors");
  });
});

describe("the fold limit", () => {
  test("is 1%, and a share at the limit passes", () => {
    const columns = (count) =>
      deformed((_, [i]) => [i === 1 ? 3 : 0, 0, 0], { sizes: [count + 1, 2, 2] });
    expect([100, 99].map((count) => check(columns(count)).verdict)).toEqual(["pass", "warn"]);
  });

  test("can be raised, for all or for one model, and the report names it", () => {
    const overrides = [{ model: "Aligner", foldLimit: 0.4 }];
    for (const options of [{ foldLimit: 0.4 }, { overrides }]) {
      const report = check(deformed(LAYER), options);
      expect(report).toMatchObject({ verdict: "pass", ruleSet: { foldLimit: 0.4 } });
    }
    expect(() => check(deformed(LAYER), { foldLimit: 5 })).toThrow("such as 0.01 for 1%");
  });

  test("is part of the fingerprint, so a change has the results judged again", () => {
    const [a, b] = [0.01, 0.02].map((foldLimit) =>
      fingerprintOf(ruleSettingsOf({ foldLimit } as never)),
    );
    expect(a).not.toBe(b);
  });
});

test.each(["explicit", "implicit", "big", "deflated"] as const)(
  "a grid in %s that is cut anywhere is an error",
  (syntax) => {
    const object = deformed(FOLDED, { sizes: [3, 2, 2], pre: IDENTITY });
    const bytes = encode(object, { syntax, undefinedLengths: true });
    const start = encode(object.slice(0, -1), { syntax }).length;
    const verdicts = new Set();
    for (let end = start + 1; end < bytes.length; end++)
      verdicts.add(checkBytes(bytes.subarray(0, end)).verdict);
    expect([...verdicts]).toEqual(["error"]);
  },
);
