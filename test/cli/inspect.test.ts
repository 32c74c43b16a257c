import { encode } from "../support/dicom";
import {
  IDENTITY,
  MIRRORED,
  SHEARED,
  SOUND,
  ct,
  deformable,
  grid,
  link,
  registration,
  registrationItem,
  registrationOf,
  rigid,
  scaleColumns,
} from "../support/objects";
import { scratchFile } from "../support/processes";
import { matrixwatch } from "../support/service";

const file = (object) => scratchFile("a.dcm", encode(object));
const [shift, turn] = [rigid([0, 0, 0], [10, 0, 0]), rigid([0, 0, 90], [0, 0, 0])];
const frames = registrationOf([
  registrationItem("2.25.2", link(shift), link(turn)),
  registrationItem("2.25.3", link(scaleColumns(IDENTITY, [2, 2, 2]), "RIGID_SCALE")),
  registrationItem("2.25.4", link(SHEARED)),
]);

test("explain shows each matrix, its frames, its parts, a chain's product and the nearest valid matrix", async () => {
  const { status, stdout } = await matrixwatch(["explain", file(frames)]);
  expect(status).toBe(1);
  expect(stdout).toMatch(
    /From: 2.25.3\n {2}To: 2.25.100\n.*declared RIGID_SCALE.*\n.*\n.*\n {2}Scales: x 2.0000, y 2.0000, z 2.0000/,
  );
  expect(stdout).toMatch(
    /Product of the 2 matrices[^]*Translation: x 0.00, y 10.00, z 0.00 mm\n {2}Rotation: x 0.00, y 0.00, z 90.00 degrees \(right-handed, about the fixed x, then y/,
  );
  expect(stdout).toMatch(
    /0.970857\*[^]*xz 4.57[^]*not-orthonormal[^]*Nearest valid RIGID matrix, up to 10.2 mm away[^]*not that the registration is right/,
  );
});

test("explain offers no nearest matrix for a mirror, and says when there is no matrix", async () => {
  expect((await matrixwatch(["explain", file(registration(MIRRORED))])).stdout).toMatch(
    /swaps left and right[^]*No valid matrix is near/,
  );
  expect(await matrixwatch(["explain", file(ct())])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("holds no matrix"),
  });
});

test.each([
  ["2.25.2", "2.25.100", "1,0,0", "0.000000,11.000000,0.000000"],
  ["2.25.100", "2.25.2", "0,11,0", "1.000000,0.000000,0.000000"],
  ["2.25.2", "2.25.3", "-4,-2,6", "1.000000,3.000000,3.000000"],
])("transform from %s to %s maps %s", async (from, to, point, mapped) => {
  const args = ["transform", file(frames), "--from", from, "--to", to, point];
  expect(await matrixwatch(args)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`${point} -> ${mapped}\n`),
  });
  const { points } = JSON.parse((await matrixwatch([...args, "--format", "json"])).stdout);
  expect(points[0].to).toEqual(mapped.split(",").map((value) => expect.closeTo(Number(value), 6)));
});

const twice = (second) =>
  registrationOf([
    registrationItem("2.25.4", link(SOUND)),
    registrationItem("2.25.4", link(second)),
  ]);

test.each([
  [frames, [], /fails not-orthonormal/],
  [twice(IDENTITY), [], /named twice with different matrices/],
  [deformable([[0x00640005, "SQ", [grid()]]]), [], /deformable registration/],
  [
    registrationOf([
      registrationItem("2.25.4", link(SOUND)),
      registrationItem("2.25.100", link(SOUND)),
    ]),
    [],
    /in the instance itself and Reg/,
  ],
  [registration(), [], /No frame 2.25.4 here. The frames are: 2.25.100, 2.25.200/],
  [ct(), [], /not a Spatial Registration/],
  [twice(SOUND), ["1,2"], /write a point as x,y,z/],
])("transform refuses with the reason %#", async (object, points, reason) => {
  expect(
    await matrixwatch([
      "transform",
      file(object),
      "--from",
      "2.25.4",
      "--to",
      "2.25.100",
      ...points,
    ]),
  ).toEqual({ status: 2, stdout: "", stderr: expect.stringMatching(reason) });
});

test("transform takes a frame that is named twice alike", async () => {
  expect(
    (
      await matrixwatch([
        "transform",
        file(twice(SOUND)),
        "--from",
        "2.25.4",
        "--to",
        "2.25.100",
        "0,0,0",
      ])
    ).stdout,
  ).toContain("-> 12.500000,-30.000000,105.000000");
});
