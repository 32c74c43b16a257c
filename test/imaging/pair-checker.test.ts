// The image check of a registration's links, from streams to the report.
import { ReadError } from "../../src/dicom/read-error";
import { invert } from "../../src/geometry/matrix4";
import { PairChecker } from "../../src/imaging/pair-checker";
import { ReportSchema } from "../../src/report/schema";
import { withImageCheck } from "../../src/rules/context/image-rule";
import { seriesPairsIn } from "../../src/rules/context/series-pairs";
import { encode } from "../support/dicom";
import { TRUE_LINK, headPair } from "../support/pixel-scene";
import { gather, register, reportsOf } from "../support/scene";
import { streamOf } from "../support/volumes";

const { fixed, moving } = headPair();
let reads = 0;

async function* streamsOf({ seriesInstanceUid }) {
  reads++;
  const { images } = seriesInstanceUid === fixed.series ? fixed : moving;
  for (const image of images) yield streamOf(encode(image));
}

async function checked(
  matrices,
  { streams = streamsOf, scans = [fixed, moving], rules = {} } = {},
) {
  const gathered = gather([...scans, register(moving, fixed, matrices)], { rules });
  const checker = new PairChecker(streams);
  try {
    const outcomes = await checker.check(seriesPairsIn(gathered, gathered.registrations[0]));
    return withImageCheck(reportsOf(gathered)[0], outcomes);
  } finally {
    await checker.close();
  }
}

test("of two links, the inverted one is misaligned, and each series is read once", async () => {
  reads = 0;
  const report = await checked([TRUE_LINK, invert(TRUE_LINK)]);
  expect(reads).toBe(2);
  expect(ReportSchema.parse(report)).toEqual(report);
  expect(report.verdict).toBe("warn");
  const found = report.findings.filter(({ severity }) => severity !== "info");
  expect(found).toMatchObject([
    { rule: "misaligned", slip: "inverse", path: "RegistrationSequence[2]" },
  ]);
  const [{ meant, meantScore, storedScore, distanceMm }] = found;
  expect(meant).toEqual(TRUE_LINK.map((value) => expect.closeTo(value, 3)));
  expect(meantScore).toBeGreaterThan(1.25 * storedScore);
  expect(distanceMm).toBeGreaterThan(50);
  const { images, graph, rules } = report.comparison;
  expect(images[0]).toMatchObject({ moving: { modality: "MR" }, fixed: { modality: "CT" } });
  expect(images[0].storedScore).toBeCloseTo(meantScore, 2);
  expect(rules).toContain("misaligned");
  expect(graph.arrows.map(({ suspect }) => suspect)).toEqual([[], ["misaligned"]]);

  expect(withImageCheck(report, images)).toEqual(report);
  const again = withImageCheck(report, [images[0]]);
  expect(again.verdict).toBe("pass");
  expect(again.comparison.graph.arrows.flatMap(({ suspect }) => suspect)).toEqual([]);
});

test.each([
  ["error", "fail"],
  ["info", "pass"],
  ["off", "pass"],
])("with the rule set to %s, the verdict is %s", async (misaligned, verdict) => {
  expect((await checked([invert(TRUE_LINK)], { rules: { misaligned } })).verdict).toBe(verdict);
});

test("a series that is absent or damaged is not compared, and an outage is thrown", async () => {
  const absent = await checked([invert(TRUE_LINK)], { scans: [fixed] });
  expect(absent.verdict).toBe("pass");
  expect(absent.comparison.rules).not.toContain("misaligned");
  expect(absent.comparison.notCompared).toContainEqual({
    rule: "misaligned",
    reason: "No volume in the moving frame is at hand.",
  });
  const breaking = (error) =>
    async function* () {
      yield (async function* () {
        yield encode(fixed.images[0]).subarray(0, 200);
        throw error;
      })();
    };
  const damaged = await checked([TRUE_LINK], {
    streams: breaking(new ReadError("truncated", "The ZIP is cut short")),
  });
  expect(damaged.comparison.images[0].notCompared).toMatch(/^Fixed series: .*ZIP is cut short/);
  await expect(checked([TRUE_LINK], { streams: breaking(new Error("down")) })).rejects.toThrow(
    "down",
  );
});
