// The comparison of two volumes under a stored link.
import { invert, largestDifference } from "../../src/geometry/matrix4";
import { compareVolumes } from "../../src/imaging/compare";
import { IDENTITY, rigid, scaleColumns } from "../support/objects";
import { phantomSeries } from "../support/phantom";
import { seeded } from "../support/random";
import { volumeOf } from "../support/volumes";

const ANGLES = [12, -9, 16];
const SHIFT = [24, -18, 15];
const POSE = rigid(ANGLES, SHIFT);
const inRas = (m) => m.map((v, i) => (i >> 2 < 2 === i % 4 < 2 ? v : -v));
const STORED = {
  inverse: invert(POSE),
  ras: inRas(POSE),
  "ras-inverse": inRas(invert(POSE)),
  "rotation-transposed": invert(POSE).map((v, i) => (i % 4 === 3 ? POSE[i] : v)),
  "translation-negated": rigid(
    ANGLES,
    SHIFT.map((mm) => -mm),
  ),
  centimetres: rigid(
    ANGLES,
    SHIFT.map((mm) => mm / 10),
  ),
};
const phantom = (options = {}) => volumeOf(phantomSeries(options));

let ct;
beforeAll(async () => {
  ct = await phantom();
});

test.each(["CT", "MR", "PT"])(
  "%s on CT: each slip is named, and a sound link passes",
  async (modality) => {
    const moving = await phantom({ modality, pose: POSE, seed: 2 });
    const right = compareVolumes(ct, moving, POSE);
    expect(right).toEqual({ storedScore: expect.any(Number) });
    expect(compareVolumes(ct, moving, rigid([14, -7, 15], [31, -12, 20]))).not.toHaveProperty(
      "misaligned",
    );
    for (const [slip, stored] of Object.entries(STORED)) {
      const { storedScore, misaligned } = compareVolumes(ct, moving, stored);
      expect(misaligned.slip).toBe(slip);
      expect(largestDifference(misaligned.meant, POSE)).toBeLessThan(1e-9);
      expect(misaligned.meantScore).toBeCloseTo(right.storedScore, 3);
      expect(storedScore).toBeLessThan(right.storedScore / 1.25);
    }
  },
);

test("the distance of a shift is its length, and a slip under 20 mm is not reported", async () => {
  const negated = async (x, y) => {
    const moving = await phantom({ pose: rigid([0, 0, 0], [x, y, 0]) });
    return compareVolumes(ct, moving, rigid([0, 0, 0], [-x, -y, 0])).misaligned;
  };
  expect((await negated(9, 12)).distanceMm).toBeCloseTo(30, 6);
  expect(await negated(5.4, 7.2)).toBeUndefined();
});

test("a poor registration that no slip explains passes", async () => {
  const result = compareVolumes(ct, await phantom({ pose: POSE }), rigid(ANGLES, [-20, -18, 50]));
  expect(result).toEqual({ storedScore: expect.any(Number) });
});

test("a whole body is compared with a head", async () => {
  const body = await phantom({
    modality: "PT",
    pose: POSE,
    size: [70, 70, 120],
    spacingMm: [9, 9, 9],
  });
  expect(compareVolumes(ct, body, STORED.inverse).misaligned.slip).toBe("inverse");
  expect(compareVolumes(ct, body, POSE)).toEqual({ storedScore: expect.any(Number) });
});

test("noise raises no alarm where a slip leaves a small overlap", async () => {
  const noise = () => ({ anatomy: (row) => row.fill(0), noise: 500, size: [40, 40, 40] });
  const [a, b] = [
    await phantom(noise()),
    await phantom({ ...noise(), seed: 99, size: [41, 39, 40] }),
  ];
  const random = seeded(3);
  for (let round = 0; round < 25; round++) {
    const stored = rigid([0, 0, 0], [10 + random(20) / 10, 10 + random(20) / 10, 11]);
    expect(compareVolumes(a, b, stored)).toEqual({ storedScore: expect.any(Number) });
  }
});

test("a blank series, no overlap and a singular matrix are not compared", async () => {
  const blank = await phantom({ anatomy: (row) => row.fill(5), noise: 0 });
  expect(compareVolumes(ct, blank, IDENTITY).reason).toMatch(/moving series is blank/);
  expect(compareVolumes(blank, ct, IDENTITY).reason).toMatch(/fixed series is blank/);
  expect(compareVolumes(ct, ct, rigid(ANGLES, [0, 0, 900])).reason).toMatch(/too little overlap/);
  expect(compareVolumes(ct, ct, scaleColumns(POSE, [1, 0, 1])).reason).toMatch(/singular/);
});
