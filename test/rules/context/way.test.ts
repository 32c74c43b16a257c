// The way between two frames through several registrations.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mappingDistanceMm } from "../../../src/geometry/distance";
import { compose } from "../../../src/geometry/matrix4";
import { itkTransform } from "../../../src/render/itk";
import { wayBetween } from "../../../src/rules/context/way";
import { rigid, uidOf } from "../../support/objects";
import { run, scratch } from "../../support/processes";
import { seeded } from "../../support/random";
import { gather, randomPose, register, scan, shifted, trueMatrix } from "../../support/scene";

const random = seeded(3);
const [a, b, c] = [1, 2, 3].map(() => scan({ pose: randomPose(random) }));
const chain = [register(a, b), register(c, b)];

test("the way through two registrations is named", () => {
  const { matrix, steps } = wayBetween(gather(chain), a.frame, c.frame);
  expect(mappingDistanceMm(matrix, trueMatrix(a, c))).toBeLessThan(0.001);
  expect(steps.map(({ edge, inverted }) => [edge.sopInstanceUid, inverted])).toEqual([
    [uidOf(chain[0]), false],
    [uidOf(chain[1]), true],
  ]);
});

test("two ways that disagree are refused, and so is an unknown frame", () => {
  const gathered = gather([...chain, register(a, c, [compose(trueMatrix(a, c), shifted(5))])]);
  expect(() => wayBetween(gathered, a.frame, c.frame)).toThrow("Two ways disagree by 5 mm");
  expect(() => wayBetween(gathered, a.frame, "2.25.9")).toThrow(
    "No registration names frame 2.25.9",
  );
});

test("a shared frame can end a way, but no way passes through it", () => {
  const atlas = scan({ frame: "1.2.840.10008.1.4.1.1", slices: 0 });
  const gathered = gather([register(a, atlas), register(b, atlas)]);
  expect(wayBetween(gathered, a.frame, atlas.frame).steps).toHaveLength(1);
  expect(() => wayBetween(gathered, a.frame, b.frame)).toThrow("No way leads");
});

test("plastimatch moves a voxel with our .tfm to where the link puts it", async () => {
  const side = 8;
  const offset = (x, y, z) => x + side * (y + side * z);
  const [image, transform, warped] = ((folder) =>
    ["moving.mha", "link.tfm", "warped.mha"].map((name) => join(folder, name)))(scratch());
  const voxels = Buffer.alloc(side ** 3);
  voxels[offset(1, 2, 3)] = 200;
  const header = `ObjectType = Image\nNDims = 3\nDimSize = ${side} ${side} ${side}\nElementType = MET_UCHAR\nElementDataFile = LOCAL\n`;
  writeFileSync(image, Buffer.concat([Buffer.from(header), voxels]));
  // A quarter turn takes (1, 2, 3) to (-2, 1, 3), and the shift takes that to (4, 3, 5).
  writeFileSync(transform, itkTransform(rigid([0, 0, 90], [6, 2, 2])));
  const files = ["--input", image, "--fixed", image, "--xf", transform, "--output-img", warped];
  await run("plastimatch", ["warp", ...files, "--interpolation", "nn", "--output-type", "uchar"]);
  expect(readFileSync(warped).subarray(-voxels.length).indexOf(200)).toBe(offset(4, 3, 5));
});
