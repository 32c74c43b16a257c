// `transform` through several registrations, without UIDs, and for ITK.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mappingDistanceMm } from "../../src/geometry/distance";
import { compose } from "../../src/geometry/matrix4";
import { folderOf } from "../support/export-folder";
import { SHEARED, link, registrationItem, registrationOf, rigid, uidOf } from "../support/objects";
import { run } from "../support/processes";
import { seeded } from "../support/random";
import { randomPose, register, scan, shifted, trueMatrix } from "../support/scene";
import { matrixwatch } from "../support/service";

const random = seeded(5);
const [a, b, c] = [1, 2, 3].map(() => scan({ pose: randomPose(random) }));
const objects = {
  ab: register(a, b),
  ba: register(b, a),
  cb: register(c, b),
  off: register(a, c, [compose(trueMatrix(a, c), shifted(5))]),
  movesFixed: registrationOf(
    [registrationItem(b.frame, link(shifted(9))), registrationItem(c.frame, link(shifted(1)))],
    { frame: b.frame },
  ),
  badCb: register(c, b, [SHEARED]),
  atlas: registrationOf(
    [registrationItem(a.frame, link(shifted(9))), registrationItem(c.frame, link(shifted(2)))],
    { frame: "1.2.840.10008.1.4.1.1" },
  ),
  // A quarter turn takes (1, 2, 3) to (-2, 1, 3), and the shift takes that to (4, 3, 5).
  turn: register(a, b, [rigid([0, 0, 90], [6, 2, 2])]),
  a,
};
let cwd;
beforeAll(() => {
  cwd = folderOf(objects);
});
const transform = (...args) => matrixwatch(["transform", ...args], { cwd });
const A_TO_C = ["--from", a.frame, "--to", c.frame];

test("it finds the way through two registrations, and names it", async () => {
  const { stdout } = await transform("cb", "0,0,0", "a", "ab", ...A_TO_C, "--format", "json");
  const { matrix, steps, points } = JSON.parse(stdout);
  expect(mappingDistanceMm(matrix, trueMatrix(a, c))).toBeLessThan(0.001);
  expect(points).toHaveLength(1);
  expect(steps).toMatchObject([
    { from: a.frame, to: b.frame, sopInstanceUid: uidOf(objects.ab), inverted: false },
    { from: b.frame, to: c.frame, source: "cb", inverted: true },
  ]);
  expect((await transform("ab", "cb", "a", ...A_TO_C)).stdout).toMatch(
    /^From [\d.]+ \(moving frame: CT, 4 slices[^]*Step 1: .* in ab\n {2}Step 2: .* by the inverse of .* in cb\n/,
  );
});

test.each([
  [[], a, b],
  [["--from", b.frame], b, a],
  [["--to", a.frame], b, a],
])("with two frames, %j is enough", async (flags, from, to) => {
  const result = JSON.parse((await transform("ab", ...flags, "--format", "json")).stdout);
  expect(result).toEqual({ from: from.frame, to: to.frame, matrix: expect.any(Array), points: [] });
  expect(mappingDistanceMm(result.matrix, trueMatrix(from, to))).toBeLessThan(0.001);
});

test.each([
  [["ab", "cb", "off", ...A_TO_C], /Two ways disagree by 5 mm.* in off/],
  [["ab", "movesFixed", ...A_TO_C], /movesFixed cannot be used: .* named twice/],
  [["ab", "cb", "badCb", ...A_TO_C], /badCb cannot be used/],
  [["ab", "cb"], /--from and --to.*fixed frame/],
  [["ab", "ba"], /neither frame is the fixed one/],
  [["a"], /No Spatial Registration/],
  [["ab", "absent"], /"absent" is not a file/],
  [["ab", "0,0,0", "--format", "itk"], /holds no points/],
])("it refuses with the reason %#", async (args, reason) => {
  const stderr = expect.stringMatching(reason);
  expect(await transform(...args)).toEqual({ status: 2, stdout: "", stderr });
});

test.each([
  [["atlas", "ab"], shifted(7)],
  [["atlas", "ab", "cb"], trueMatrix(a, c)],
])(
  "an atlas joins two frames only where the patient's registrations do not: %j",
  async (files, expected) => {
    const { stdout } = await transform(...files, ...A_TO_C, "--format", "json");
    expect(mappingDistanceMm(JSON.parse(stdout).matrix, expected)).toBeLessThan(0.001);
  },
);

test("plastimatch moves a voxel with the ITK file to where transform puts it", async () => {
  const side = 8;
  const offset = (x, y, z) => x + side * (y + side * z);
  const voxels = Buffer.alloc(side ** 3);
  voxels[offset(1, 2, 3)] = 200;
  const header = `ObjectType = Image\nNDims = 3\nDimSize = ${side} ${side} ${side}\nElementType = MET_UCHAR\nElementDataFile = LOCAL\n`;
  writeFileSync(join(cwd, "in.mha"), Buffer.concat([Buffer.from(header), voxels]));
  writeFileSync(join(cwd, "link.tfm"), (await transform("turn", "--format", "itk")).stdout);
  const warp =
    "warp --input in.mha --fixed in.mha --xf link.tfm --output-img out.mha --interpolation nn --output-type uchar";
  await run("plastimatch", warp.split(" "), { cwd });
  const warped = readFileSync(join(cwd, "out.mha")).subarray(-voxels.length);
  expect(warped.indexOf(200)).toBe(offset(4, 3, 5));
  expect((await transform("turn", "1,2,3")).stdout).toContain("-> 4.000000,3.000000,5.000000\n");
});
