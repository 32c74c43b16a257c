// The matrix tables of dose reports.
import { checkBytes, checkDicomJson, checkStream } from "../../src";
import { isLikelyCarrier } from "../../src/rules/carriers";
import { needsReading } from "../../src/rules/screen";
import { ENCODINGS, chunked } from "../support/arbitraries";
import { rulesOf } from "../support/carriers";
import { encode, toJson } from "../support/dicom";
import { encodeDisordered } from "../support/disorder";
import {
  byCells,
  byColumns,
  byRows,
  cell,
  container,
  doseReport,
  doubles,
  numberItem,
  reference,
  referringDoseReport,
  table,
} from "../support/dose-reports";
import { MIRRORED, SHEARED, SOUND, STORAGE, ds, instance, transposed } from "../support/objects";

const check = (...items) => checkBytes(encode(doseReport(items)));
const withFirstCell = (value) => table(byCells(SOUND).with(0, cell(1, 1, value)));
const asText = SOUND.map((v, n) => cell((n >> 2) + 1, (n % 4) + 1, [0x00720072, "DS", ds([v])]));

test.each([
  ["cells", byCells(SOUND)],
  ["cells in reverse", byCells(SOUND).reverse()],
  ["rows", byRows(SOUND)],
  ["columns", byColumns(SOUND)],
  ["rows and cells", [...byRows(SOUND).slice(0, 3), ...byCells(SOUND).slice(12)]],
  ["decimal strings", asText],
])("a table of %s gives the matrix", (_, cells) => {
  expect(check(table(cells))).toMatchObject({
    verdict: "pass",
    matrices: [{ judgedAs: "RIGID", values: SOUND.map((v) => expect.closeTo(v, 8)) }],
  });
});

// prettier-ignore
test.each([
  ["a shear", table(byCells(SHEARED)), "not-orthonormal"],
  ["a mirror", table(byColumns(MIRRORED)), "reflection"],
  ["rows for columns", table(byRows(transposed(SOUND))), "last-row"],
  ["a NaN", withFirstCell(doubles(NaN)), "value-invalid"],
  ["three rows", table(byRows(SOUND).slice(0, 3), { rows: 3 }), "value-count"],
  ["16 cells in a table of five columns", table(byCells(SOUND), { columns: 5 }), "value-count"],
  ["a gap", table(byCells(SOUND).slice(1)), "value-count"],
  ["a cell twice, in place of another", table(byCells(SOUND).with(0, byCells(SOUND)[1])), "value-count"],
  ["two values for one cell", table([...byCells(SOUND), cell(1, 4, doubles(7))]), "value-count"],
  ["a cell outside", table([...byCells(SOUND), cell(5, 1, doubles(7))]), "value-count"],
  ["a reference to nothing", withFirstCell(reference(1, 9)), "value-count"],
  ["a reference to the table itself", withFirstCell(reference(1, 1)), "value-count"],
])("%s fails", (_, item, rule) => {
  expect(rulesOf(check(item))).toEqual([rule]);
});

test("a table of another concept is no matrix", () => {
  const object = doseReport([table(byCells(SHEARED), { code: "130999" }), numberItem("4")]);
  for (const bytes of [encode(object), encodeDisordered(object)])
    expect(checkBytes(bytes)).toMatchObject({ verdict: "no_matrix", findings: [] });
});

test("every table is judged, and the finding names the one at fault", () => {
  const report = check(table(byRows(SOUND)), container(numberItem("1"), table(byRows(SHEARED))));
  expect(report.matrices).toHaveLength(2);
  expect(report.findings.map(({ path }) => path)).toEqual([
    "ContentSequence[1].ContentSequence[1].TabulatedValuesSequence",
  ]);
});

test("a cell can refer to a number that is stored before it", () => {
  const cells = byCells(SOUND).with(7, cell(2, 4, reference(1, 1, 2)));
  const report = check(container(numberItem("1"), numberItem("-77.5")), table(cells));
  expect(report.matrices[0].values).toEqual(SOUND.with(7, -77.5));
});

describe("a report whose table refers to a later number", () => {
  const object = referringDoseReport(SHEARED);
  const expected = { verdict: "fail", matrices: [{ values: SHEARED }] };

  test("reads alike in every encoding and element order, and as JSON", async () => {
    const files = [...ENCODINGS.map((one) => encode(object, one)), encodeDisordered(object)];
    for (const bytes of files)
      expect(await checkStream(chunked(bytes, [3, 50]))).toMatchObject(expected);
    expect(checkDicomJson(toJson(object))).toMatchObject([expected]);
  });

  test.each(["0040A730", "0040A801", "0040A808", "00720074", "0040A30A"])(
    "is an error if its JSON gives %s only as a BulkDataURI",
    (tag) => {
      const text = JSON.stringify(toJson(object), (key, value) =>
        key === tag ? { vr: value.vr, BulkDataURI: "bulk/1" } : value,
      );
      expect(checkBytes(Buffer.from(text)).error?.code).toBe("withheld");
    },
  );

  test.each([false, true])("is an error when cut (undefined lengths: %s)", (undefinedLengths) => {
    const bytes = encode(object, { syntax: "implicit", undefinedLengths });
    const start = encode(object.slice(0, -1), { syntax: "implicit", undefinedLengths }).length;
    const verdicts = new Set();
    for (let end = start + 1; end < bytes.length; end++)
      verdicts.add(checkBytes(bytes.subarray(0, end)).verdict);
    expect([...verdicts]).toEqual(["error"]);
  });
});

test("a dose report is always downloaded, and another SR only if it has a table", () => {
  const other = (item) => toJson(instance(`${STORAGE}.88.35`, "SR", container(item)));
  expect(isLikelyCarrier(`${STORAGE}.88.76`, "SR")).toBe(true);
  expect(needsReading(other(table(byRows(SOUND))))).toBe(true);
  expect(needsReading(other(numberItem("1")))).toBe(false);
});
