// `explain`, `transform` and `rules`.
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
    /From: 2.25.3 \(the moving frame\)\n {2}To: 2.25.100 \(the fixed frame\)\n.*declared RIGID_SCALE.*\n.*\n.*\n {2}Scales: x 2.0000, y 2.0000, z 2.0000/,
  );
  expect(stdout).toMatch(
    /Product of the 2 matrices[^]*Translation: x 0.00, y 10.00, z 0.00 mm\n {2}Rotation: 90.00 degrees about the z axis \(right-handed\)\n/,
  );
  expect(stdout).toMatch(
    /0.970857\*[^]*xz 4.57[^]*not-orthonormal[^]*Nearest valid RIGID matrix, up to 10.2 mm away[^]*not that the registration is right/,
  );
});

test("explain gives the whole angle and its axis, and the identity in one line", async () => {
  const turns = [
    [0, 180, 0],
    [-30, 0, 0],
    [3, 4, 0],
    [0, 0, 0],
  ].map((angles, i) => registrationItem(`2.25.${i + 1}`, link(rigid(angles, [1, 0, 0]))));
  const object = registrationOf([registrationItem("2.25.100", link(IDENTITY)), ...turns]);
  const { stdout } = await matrixwatch(["explain", file(object)]);
  expect(stdout.match(/(Rotation|In parts): [^(\n]*/g).map((line) => line.trim())).toEqual([
    "Rotation: 180.00 degrees about the y axis",
    "Rotation: -30.00 degrees about the x axis",
    "Rotation: 5.00 degrees about the axis x 0.600, y 0.800, z -0.021",
    "In parts: x 3.00, y 4.00, z 0.00 degrees",
    "Rotation: none",
  ]);
  expect(stdout.match(/^RegistrationSequence\[0].*\n./gms)).toEqual([
    expect.stringMatching(/^[^\n]*: the RIGID identity, for 2.25.100 \(the fixed frame\).\n\n/),
  ]);
  expect(stdout).toContain("It was not compared");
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

test.each([
  [["--webhook-url-file", "http://127.0.0.1:1/SECRET"], "a URL was given"],
  [["--webhook=http://127.0.0.1:1/SECRET"], "unknown option '--webhook'"],
])("the slip %j does not print the secret", async (args, cause) => {
  const { status, stderr } = await matrixwatch(["doctor", "http://127.0.0.1:1", ...args]);
  expect([status, stderr.includes(cause), stderr.includes("SECRET")]).toEqual([2, true, false]);
});
