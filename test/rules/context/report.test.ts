// What a comparison adds to a report.
import { frameGraphText, comparisonText } from "../../../src/render/comparison";
import { TextWriter } from "../../../src/render/text";
import { compareAll } from "../../../src/rules/context/compare";
import { withComparison, withoutComparison } from "../../../src/report/comparison";
import { ReportSchema } from "../../../src/report/schema";
import { frameGraph } from "../../../src/web/pages/frame-graph";
import { PATIENT, rigid } from "../../support/objects";
import { compared, gather, register, reportsOf, scan, shifted } from "../../support/scene";

const fixed = scan();
const stranger = scan({
  patientId: "STRANGER-9",
  modality: "MR",
  pose: rigid([0, 0, 30], [0, 30, 40]),
});
const things = [fixed, stranger, register(stranger, fixed)];

test("a comparison can be added, replaced and taken away", () => {
  const gathered = gather(things);
  const alone = gathered.registrations[0].report;
  const [result] = compareAll(gathered);
  const report = withComparison(alone, result);
  expect([alone.verdict, report.verdict]).toEqual(["pass", "warn"]);
  expect(withComparison(report, result)).toEqual(report);
  expect(withComparison(report, compareAll({ ...gathered, series: [] })[0]).verdict).toBe("pass");
  expect(withoutComparison(report)).toEqual(alone);
});

test("the report fits its schema and names no patient", () => {
  const [report] = compared(...things);
  expect(ReportSchema.parse(report)).toEqual(report);
  for (const secret of [...Object.values(PATIENT), stranger.patientId])
    expect(JSON.stringify(report).toLowerCase()).not.toContain(secret.toLowerCase());
});

test("severities and overrides apply", () => {
  const verdict = (settings) => reportsOf(gather(things, settings))[0].verdict;
  const rules = { "other-patient": "error" };
  expect(verdict({ rules })).toBe("fail");
  expect(
    verdict({ rules, overrides: [{ model: "aligner", rules: { "other-patient": "off" } }] }),
  ).toBe("pass");
});

test("the graph is shown as text and as a picture", () => {
  const [{ comparison }] = compared(...things);
  const writer = new TextWriter(false);
  const line =
    "Frame 2 to frame 1: 50.0 mm, 30.0 degrees (this registration) SUSPECT: other-patient";
  for (const text of [
    frameGraphText(writer, comparison.graph),
    frameGraph(comparison.graph).text,
  ]) {
    expect(text).toContain("Frame 2: MR, 4 slices, 2020-01-05");
    expect(text).toContain(line);
  }
  expect(comparisonText(writer, comparison)).toContain("loop-open: No ring of three frames");
});

test("a UID from a file stays text in the picture", () => {
  const [{ comparison }] = compared(register(scan({ frame: '"><script>' }), fixed));
  expect(frameGraph(comparison.graph).text).toContain("&#60;script&#62;");
  expect(frameGraph(comparison.graph).text).not.toMatch(/<script|style=/);
});

test("the graph holds the patient's other registrations, and no one else's", () => {
  const apart = register(scan(), scan());
  const unrelated = register(scan(), scan({ patientId: "OTHER" }));
  const [{ comparison }] = compared(...things, apart, unrelated);
  expect(comparison.graph).toMatchObject({ frames: { length: 4 }, cut: false });
  expect(comparison.graph.arrows.map(({ own }) => own)).toEqual([true, false]);
});

test("reports stay small among 200 registrations", () => {
  const daily = Array.from({ length: 100 }, () => register(scan({ slices: 0 }), fixed));
  const repeated = Array.from({ length: 100 }, (_, i) => register(stranger, fixed, [shifted(i)]));
  for (const report of compared(fixed, ...daily, ...repeated)) {
    expect(report.comparison.graph.cut).toBe(true);
    expect(report.comparison.graph.arrows[0].own).toBe(true);
    expect(JSON.stringify(report).length).toBeLessThan(25_000);
  }
});
