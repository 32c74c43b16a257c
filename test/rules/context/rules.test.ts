// The rules that compare a registration with other objects, in random poses.
import { compose, invert } from "../../../src/geometry/matrix4";
import { faultyRules } from "../../../src/report/report";
import { IDENTITY, SHEARED, STORAGE, deformable, rigid, uid, uidOf } from "../../support/objects";
import { seeded } from "../../support/random";
import {
  compared,
  enhanced,
  gather,
  itemFor,
  randomPose,
  register,
  reportsOf,
  scan,
  shifted,
  tomography,
  trueMatrix,
} from "../../support/scene";

const alarms = (...things) => compared(...things).map(faultyRules);
const unlisted = (one) => ({ ...one, images: [] });
const ofClass = (suffix) => [[0x00080016, "UI", `${STORAGE}.${suffix}`]];
const LOCALIZER = [[0x00080008, "CS", "ORIGINAL\\PRIMARY\\LOCALIZER"]];

describe.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12])("in the random pose %i", (seed) => {
  const random = seeded(seed);
  const posed = (options = {}) => scan({ pose: randomPose(random), ...options });
  const form = [(one) => one, enhanced, tomography][seed % 3];
  const [a, b, c] = [posed({ leanMm: 30 }), form(posed()), posed()];
  /** A registration that is off by this mapping of the patient. */
  const off = (moving, fixed, error) =>
    register(moving, fixed, [compose(invert(moving.pose), error, fixed.pose)]);

  test("a correct set raises no alarm, whatever else lies about and in whatever order", () => {
    const beside = (extra) => posed({ frame: a.frame, study: a.study, sizeMm: 20, extra });
    const twice = register(b, a);
    const phases = [1, 2].map(() => scan({ pose: a.pose, frame: a.frame }));
    const online = off(a, b, rigid([1, 0, 1], [3, -4, 2]));
    const things = [a, a, b, c, ...phases, twice, twice, online, register(c, b), register(a, c)];
    things.push(...[LOCALIZER, ...["481.1", "481.2", "66.4", "7"].map(ofClass)].map(beside));
    const reports = compared(...things);
    expect(reports.map(faultyRules)).toEqual([[], [], [], [], []]);
    expect(reports[0].comparison.rules).toHaveLength(7);
    expect(compared(...things.toReversed()).toReversed()).toEqual(reports);
  });

  test("the gap between the volumes is measured truly", () => {
    expect(alarms(b, c, off(b, c, shifted(0, 0, 169)))).toEqual([[]]);
    // Each axis alone is within the limit.
    const [{ findings }] = compared(b, c, off(b, c, shifted(165, -165, 165)));
    expect(findings).toMatchObject([{ rule: "no-overlap", measured: 26, limit: 20 }]);
  });

  test("both of two opposite registrations get the conflict", () => {
    const right = register(b, a);
    for (const wrong of [register(a, b, [trueMatrix(b, a)]), register(b, a, [trueMatrix(a, b)])]) {
      const reports = compared(right, wrong);
      expect(reports.map(faultyRules)).toEqual([["inverse-conflict"], ["inverse-conflict"]]);
      expect(reports[0].findings[0].involves).toMatchObject([{ sopInstanceUid: uidOf(wrong) }]);
    }
  });

  test("a ring is open only if it has a volume and no choice of links closes it", () => {
    const ring = [register(b, a), register(c, b), off(c, a, shifted(0, 25))];
    expect(compared(b, ...ring).map(({ findings }) => findings)).toMatchObject(
      ring.map(() => [{ rule: "loop-open", measured: 25 }]),
    );
    expect(alarms(...ring).flat()).toEqual([]);
    expect(alarms(b, ...ring, off(a, c, shifted(15))).flat()).toEqual([]);
  });
});

const fixed = scan();
const moving = scan({ pose: rigid([3, 0, 10], [0, 40, 600]), modality: "MR" });
const inverted = [trueMatrix(fixed, moving)];

describe("references", () => {
  test("a listed image in another frame is found, in a deformable registration too", () => {
    const renamed = { ...moving, frame: uid() };
    const warped = deformable([itemFor(moving, IDENTITY)[0]], { frame: fixed.frame });
    for (const { findings } of compared(moving, fixed, register(renamed, fixed), warped)) {
      expect(findings.filter(({ involves }) => involves)).toMatchObject([
        { rule: "frame-mismatch", involves: [{ seriesInstanceUid: moving.series }] },
      ]);
    }
  });

  test.each([
    ["OTHER", ["other-patient"]],
    [" mrn-77-planted ", []],
    ["", []],
  ])("images with the Patient ID %j give %j, listed or not", (patientId, expected) => {
    const other = scan({ patientId });
    const both = [register(other, fixed), register(unlisted(other), fixed)];
    expect(alarms(other, fixed, ...both)).toEqual([expected, expected]);
  });

  test("a copy of the same images under another ID is no other patient", () => {
    const copies = moving.images.map((image) =>
      image.map((element) => (element[0] === 0x00100020 ? [element[0], "LO", "COPY"] : element)),
    );
    expect(alarms(...copies, moving, fixed, register(moving, fixed))).toEqual([[]]);
  });

  test("references are unresolved only beside a scan of the same study, and with no gaps", () => {
    const stale = register(scan(), scan(), undefined, { study: fixed.study, frame: fixed.frame });
    expect(alarms(fixed, stale)).toEqual([["references-unresolved"]]);
    expect(alarms(moving, stale)).toEqual([[]]);
    expect(alarms(scan({ study: fixed.study, extra: ofClass("7") }), stale)).toEqual([[]]);
    expect(alarms(fixed, register(moving, fixed))).toEqual([[]]);
    const [report] = reportsOf({ ...gather([fixed, stale]), gaps: ["A series is arriving."] });
    expect(report.verdict).toBe("pass");
    expect(report.comparison.missing).toContain("A series is arriving.");
  });
});

describe("overlap", () => {
  const wrong = register(unlisted(moving), fixed, inverted);

  test("the finding says that the inverse would overlap", () => {
    const [{ findings }] = compared(moving, fixed, wrong);
    expect(findings[0].message).toContain("With the inverse of the matrix they would overlap.");
  });

  test.each([
    ["localizers", LOCALIZER],
    ["a dose", ofClass("481.2")],
    ["a segmentation", ofClass("66.4")],
    ["a cine", [[0x00200032, "DS", "0\\0\\900"]]],
    ["slices with no usable position", [[0x00200032, "DS", "0\\\\x"]]],
  ])("no volume is made of %s", (_, extra) => {
    const { pose, frame } = moving;
    expect(alarms(scan({ pose, frame, extra }), fixed, wrong)).toEqual([[]]);
  });

  test("a series that is numbered in even steps has no hole", () => {
    const { pose, frame } = moving;
    const echo = scan({ pose, frame, slices: 7 }).images;
    expect(alarms(echo[4], echo[0], echo[6], echo[2], fixed, wrong)).toEqual([["no-overlap"]]);
  });

  test.each([
    [
      "a hole in the numbers",
      () => gather([...moving.images.slice(0, 2), moving.images[3], fixed, wrong]),
    ],
    [
      "an absent listed slice",
      () => gather([...moving.images.slice(1), fixed, register(moving, fixed, inverted)]),
    ],
    [
      "only secondary captures listed",
      () => {
        const captures = scan({ pose: moving.pose, frame: moving.frame, extra: ofClass("7") });
        return gather([moving, captures, fixed, register(captures, fixed, inverted)]);
      },
    ],
    ["a gap", () => ({ ...gather([moving, fixed, wrong]), gaps: ["A study could not be read."] })],
    [
      "a narrower scope",
      () => ({ ...gather([moving, fixed, wrong]), scopeOf: () => ({ studies: [] }) }),
    ],
  ])("with %s it is not compared", (_, gathered) => {
    const [{ verdict, comparison }] = reportsOf(gathered());
    expect(verdict).toBe("pass");
    expect(comparison.rules).not.toContain("no-overlap");
    expect(comparison.notCompared.map(({ rule }) => rule)).toContain("no-overlap");
  });
});

describe("other registrations", () => {
  test("an object's items are compared neither with each other nor with their twins", () => {
    const several = () => register(moving, fixed, [trueMatrix(moving, fixed), ...inverted]);
    expect(compared(several(), several()).flatMap(({ findings }) => findings)).toEqual([]);
  });

  test("a second match a few millimetres away is a note", () => {
    const offline = register(moving, fixed, [compose(trueMatrix(moving, fixed), shifted(3, 4))]);
    const gathered = gather([register(moving, fixed), offline]);
    expect(reportsOf(gathered)[0]).toMatchObject({
      verdict: "pass",
      findings: [{ rule: "registrations-differ", severity: "info", measured: 5 }],
    });
    expect(reportsOf(gathered, { agreementMm: 6 })[0].findings).toEqual([]);
  });

  test("a shared frame and a matrix with an error make no link", () => {
    const device = { frame: "1.2.840.10008.1.4.3.1", images: [] };
    const opposite = [shifted(50), shifted(-50)].map((m) => register(device, fixed, [m]));
    expect(alarms(fixed, ...opposite)).toEqual([[], []]);
    const broken = register(moving, fixed, [SHEARED]);
    expect(alarms(moving, fixed, broken)).toEqual([["not-orthonormal"]]);
  });
});

test("a conflict is not also called a usual difference, unless its rule is off", () => {
  const [moving, fixed] = [scan(), scan()];
  const objects = [40, -40].map((mm) => register(moving, fixed, [shifted(mm)]));
  const rulesUnder = (settings) =>
    reportsOf(gather(objects, settings))[0].findings.map(({ rule }) => rule);
  expect(rulesUnder({})).toEqual(["inverse-conflict"]);
  expect(rulesUnder({ rules: { "inverse-conflict": "off" } })).toEqual(["registrations-differ"]);
});
