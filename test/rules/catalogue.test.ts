// A case for every rule on one instance.
import { checkBytes, checkMatrix, rules } from "../../src";
import { CONTEXT_RULES } from "../../src/rules/context/rules";
import { plan, rulesOf, structureSet } from "../support/carriers";
import { encode } from "../support/dicom";
import {
  IDENTITY,
  IMPRECISE,
  MIRRORED,
  SHEARED,
  SOUND,
  STORAGE,
  ct,
  deformable,
  grid,
  instance,
  link,
  registration,
  registrationItem,
  registrationOf,
  rigid,
  scaleColumns,
  scaleRows,
  transposed,
} from "../support/objects";

const check = (object, options = {}) => checkBytes(encode(object), options);
const withValue = (text) => registration(SOUND.map((value, i) => (i === 3 ? text : value)));
const oneGrid = [0x00640005, "SQ", [grid()]];
const frame = [0x00200052, "UI", "2.25.200"];
const images = [0x00081140, "SQ", [[[0x00081155, "UI", "2.25.7"]]]];
const chain = (...links) => [[0x0070030a, "SQ", links]];

// prettier-ignore
const CASES = [
  ["a sound registration", registration(), "pass", []],
  ["a shift of over a metre", registration(rigid([180, 0, 0], [0, 1500, 0])), "pass", []],
  ["one frame named twice", registrationOf([registrationItem("2.25.200", link(SOUND)), registrationItem("2.25.200", link(IDENTITY))]), "pass", []],
  ["a plain CT", ct(), "no_matrix", []],
  ["AFFINE with a corner of 2", registration(SOUND.with(15, 2), { type: "AFFINE" }), "fail", ["last-row"]],
  ["noise in the last row", registration(SOUND.with(12, 1e-8)), "warn", ["imprecise"]],
  ["a last row just past its bound", registration(SOUND.with(12, 2e-6)), "fail", ["last-row"]],
  ["just inside the tolerance", registration(scaleColumns(SOUND, [1.000049, 1, 1])), "pass", []],
  ["just inside the limit", registration(scaleColumns(SOUND, [1.00099, 1, 1])), "warn", ["imprecise"]],
  ["just past the limit", registration(scaleColumns(SOUND, [1.00101, 1, 1])), "fail", ["not-orthonormal"]],
  ["a stretched mirror", registration(scaleColumns(SOUND, [-2, 1, 1])), "fail", ["not-orthonormal", "reflection"]],
  ["RIGID_SCALE with a zero scale", registration(scaleColumns(SOUND, [1, 0, 1]), { type: "RIGID_SCALE" }), "fail", ["not-orthogonal", "singular"]],
  ["RIGID_SCALE mirrored", registration(MIRRORED, { type: "RIGID_SCALE" }), "warn", ["mirrored"]],
  ["a tiny AFFINE", registration(scaleColumns(SHEARED, [1e-3, 1e-3, 1e-3]), { type: "AFFINE" }), "pass", []],
  ["17 values", registration([...SHEARED, 1]), "fail", ["value-count"]],
  ...["12,5", "0x10", "1 2", "NaN", "Infinity", "1e999", "", "1e", ".", "1_0", "\xa01"].map((text) => [`the value "${text}"`, withValue(text), "fail", ["value-invalid"]]),
  ...["+1.0E+00", "030", ".0", "1.", "5.e-002", "  7 ", "-1234.5678901234"].map((text) => [`the value "${text}"`, withValue(text), "pass", []]),
  ...["12.500000000000001", "1\t", "1\0", "\r\n1"].map((text) => [`the value ${JSON.stringify(text)}`, withValue(text), "warn", ["value-encoding"]]),
  ["271 characters and a pad", registration(IDENTITY.map((v) => v.toFixed(14))), "pass", []],
  ["an ill-encoded shear", registration(SHEARED.map((v) => v.toFixed(17))), "fail", ["not-orthonormal", "value-encoding"]],
  ["no type", registration(SHEARED, { type: null }), "fail", ["type-missing"]],
  ["an empty type", registration(SHEARED, { type: "" }), "fail", ["type-missing"]],
  ["a type after a space", registration(SOUND, { type: " RIGID" }), "pass", []],
  ["a lower-case type", registration(SHEARED, { type: "rigid" }), "fail", ["not-orthonormal", "type-invalid"]],
  ["HOMOGENEOUS in a registration", registration(SHEARED, { type: "HOMOGENEOUS" }), "fail", ["type-invalid"]],
  ["HOMOGENEOUS in a structure set", structureSet(SHEARED), "pass", []],
  ["the same with a bad last row", structureSet(transposed(SOUND)), "fail", ["last-row"]],
  ["another term there", structureSet(transposed(SOUND), "PROJECTIVE"), "warn", ["type-nonstandard"]],
  ["no term there", structureSet(SOUND, ""), "fail", ["type-missing"]],
  ["no type in an unusual place", plan([link(SHEARED, null)], "SQ"), "pass", []],
  ["an empty matrix", registration(""), "fail", ["matrix-missing"]],
  ["an empty optional matrix", instance(`${STORAGE}.481.5`, "RTPLAN", [[0x0070030b, "FD", []]]), "no_matrix", []],
  ["a photoacoustic image without its matrix", instance(`${STORAGE}.6.3`, "PA"), "fail", ["matrix-missing"]],
  ["TABLE without its matrix", instance(`${STORAGE}.6.2`, "US", [[0x00209309, "FD", SOUND], [0x0020930c, "CS", "TABLE"]]), "fail", ["matrix-missing"]],
  ["an equipment system without its matrix", ct({ extra: [[0x300a07a0, "SQ", [[[0x00289537, "CS", "ISOCENTER"]]]]] }), "fail", ["matrix-missing"]],
  ["no registration items", registrationOf([]), "fail", ["item-count"]],
  ["no matrix registration", registrationOf([[frame]]), "fail", ["item-count"]],
  ["two matrix registrations", registrationOf([[frame, [0x00700309, "SQ", [chain(link(SOUND)), chain(link(SOUND))]]]]), "fail", ["item-count"]],
  ["an empty chain", registrationOf([registrationItem("2.25.200")]), "fail", ["item-count"]],
  ["a grid alone, of NaN vectors", deformable([oneGrid]), "pass", []],
  ["no grid", deformable([[0x0064000f, "SQ", [link(SOUND)]]]), "fail", ["item-count"]],
  ["two post matrices", deformable([oneGrid, [0x00640010, "SQ", [link(SOUND), link(SOUND)]]]), "fail", ["item-count"]],
  ["a short grid", deformable([[0x00640005, "SQ", [grid([2, 3, 2], 120)]]]), "fail", ["grid-size"]],
  ["no frame", registrationOf([registrationItem("", link(SOUND))]), "fail", ["frame-missing"]],
  ["images in place of a frame", registrationOf([[images, ...registrationItem("", link(SOUND))]]), "pass", []],
  ["its own frame, moved", registrationOf([registrationItem("2.25.100", link(SOUND))]), "warn", ["self-registration"]],
  ["the same with images", registrationOf([[images, ...registrationItem("2.25.100", link(SOUND))]]), "pass", []],
  ["its own frame, there and back", registrationOf([registrationItem("2.25.100", link(rigid([0, 0, 30], [0, 0, 5])), link(rigid([0, 0, -30], [0, 0, -5])))]), "pass", []],
  ["three broken matrices", registrationOf([registrationItem("2.25.200", link("1\\2"), link(SHEARED), link(MIRRORED))]), "fail", ["not-orthonormal", "reflection", "value-count"]],
];

test.each(CASES)("%s", (_, object, verdict, expected) => {
  const report = check(object);
  expect([report.verdict, rulesOf(report)]).toEqual([verdict, expected]);
});

test("every error and warning has a case above", () => {
  const covered = new Set(CASES.flatMap(([, , , expected]) => expected));
  expect(rules.filter((rule) => !covered.has(rule.id)).map((rule) => rule.id)).toEqual([
    "scale-order",
    // These have their cases in grids.test.ts.
    "grid-geometry",
    "grid-values",
    "grid-folds",
    "private-unreadable",
    // These need several objects, and have their cases in context/.
    ...CONTEXT_RULES.map(({ id }) => id),
    "misaligned",
  ]);
});

test.each([[[]], [[[1, 0, 0, 0]]], [["1"]]])("checkMatrix refuses %j in plain words", (values) => {
  expect(() => checkMatrix(values)).toThrow("one flat list of 16 numbers");
});

test("scaling after rotating is accepted, with a note", () => {
  const [byRows, byColumns] = [scaleRows, scaleColumns].map((apply) =>
    checkMatrix(apply(SOUND, [1, 2, 3]), "RIGID_SCALE"),
  );
  expect(byRows).toMatchObject({
    verdict: "pass",
    findings: [{ rule: "scale-order", severity: "info" }],
  });
  expect(byColumns.findings).toEqual([]);
});

describe("what a finding tells a person", () => {
  test("the declared and the actual type, the measure, its limit and the millimetres", () => {
    const report = check(registration(scaleColumns(SOUND, [0.91, 1, 1.04])));
    expect(report.matrices[1]).toMatchObject({
      path: "RegistrationSequence[1].MatrixRegistrationSequence[0].MatrixSequence[0].FrameOfReferenceTransformationMatrix",
      declaredType: "RIGID",
      actualType: "RIGID_SCALE",
      from: "2.25.200",
      to: "2.25.100",
    });
    expect(report.findings[0]).toMatchObject({
      measured: expect.closeTo(0.1719, 4),
      limit: 0.002,
      displacementMm: expect.closeTo(22.5, 4),
      cells: [0, 2, 4, 6, 8, 10],
      clause: "PS3.3 C.20.2.1.2",
    });
    expect(report.findings[0].message).toMatch(
      /^The matrix is declared RIGID, but it scales by 0.91 to 1.04\. .* 22.5 mm /,
    );
  });

  test.each([
    [transposed(SOUND), /column-major/],
    [scaleColumns(SOUND, [0.98, 0.98, 2.5]), /Voxel spacing/],
    [SOUND.with(3, "12,5"), /decimal comma/],
    [SOUND.map((v) => v.toFixed(3)), /only 3 decimals/],
    [SOUND.map((v) => v.toFixed(2)), /only 2 decimals/],
    [SOUND.slice(0, 12), /3x4/],
    [SHEARED, /type is wrong/],
  ])("the likely cause %#", (matrix, cause) => {
    expect(check(registration(matrix)).findings[0].likelyCause).toMatch(cause);
  });

  test.each([
    [scaleColumns(SOUND, [-1.5, 1, 1]), /swaps left and right/],
    [scaleColumns(SOUND, [1, 1, 0]), /collapse/],
    [transposed(SHEARED), /last row/],
  ])("no distance where no valid matrix is near %#", (matrix, effect) => {
    const { findings } = check(registration(matrix));
    expect(findings).toHaveLength(2);
    for (const finding of findings) {
      expect(finding.displacementMm).toBeUndefined();
      expect(finding.message).toMatch(effect);
    }
  });

  test.each([[SHEARED], [scaleColumns(SOUND, [1, 1, 2])]])(
    "no other type is suggested where only RIGID is allowed %#",
    (matrix) => {
      const [{ message, likelyCause }] = check(ct({ matrix })).findings;
      expect(message).toMatch(/^The matrix must be RIGID/);
      expect(likelyCause).not.toMatch(/label|type/);
    },
  );

  test("a deformable registration runs from the registered frame to the source", () => {
    expect(
      check(deformable([oneGrid, [0x0064000f, "SQ", [link(SOUND)]]])).matrices[0],
    ).toMatchObject({ from: "2.25.100", to: "2.25.200" });
  });
});

describe("settings", () => {
  test("move the bounds, change or silence a rule, and are named in the report", () => {
    const object = registration(IMPRECISE);
    expect(check(object, { tolerance: 1e-3 }).verdict).toBe("pass");
    expect(check(object, { limit: 2e-4 }).verdict).toBe("fail");
    expect(check(object, { rules: { imprecise: "error" } }).verdict).toBe("fail");
    expect(check(object, { rules: { imprecise: "off" } })).toMatchObject({
      verdict: "pass",
      findings: [],
      ruleSet: { version: "2", tolerance: 1e-4, limit: 2e-3, severities: { imprecise: "off" } },
    });
  });

  test("apply to one manufacturer and model only", () => {
    const overrides = [{ manufacturer: "example", model: "Aligner", rules: { imprecise: "info" } }];
    expect(check(registration(IMPRECISE), { overrides }).verdict).toBe("pass");
    expect(check(registration(IMPRECISE, { model: "Other" }), { overrides }).verdict).toBe("warn");
  });

  test.each([
    [{ tolerence: 1e-3 }, "tolerence"],
    [{ tolerance: 0.5 }, "must not be above limit"],
    [{ overrides: [{ model: "A", limit: 1e-5 }] }, "must not be above limit"],
    [{ rules: { shear: "off" } }, "unknown rule"],
    [{ overrides: [{ limit: 0.1 }] }, "manufacturer or a model"],
  ])("that are wrong are named: %j", (options, message) => {
    expect(() => check(registration(), options)).toThrow(message);
  });
});

test("10,000 matrices give a bounded report that keeps the faults and marks the cut", () => {
  const links = Array.from({ length: 10_000 }, (_, i) =>
    link(i === 9999 ? MIRRORED : i % 4 === 0 ? SHEARED : SOUND),
  );
  const report = check(registrationOf([registrationItem("2.25.200", ...links)]));
  expect(report.truncated).toEqual({ matrices: 10_000, findings: 2501 });
  expect([report.matrices.length, report.findings.length]).toEqual([1000, 1000]);
  expect(report.matrices.map((matrix) => matrix.path)).toEqual(
    report.findings.map((finding) => finding.path),
  );
  expect(rulesOf(report)).toEqual(["not-orthonormal", "reflection"]);
});
