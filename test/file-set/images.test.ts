// `--images` and `--picture` on files.
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { checkFiles } from "../../src";
import { FileSet } from "../../src/file-set/file-set";
import { fileSetOptions } from "../../src/file-set/options";
import { invert } from "../../src/geometry/matrix4";
import { inputsOf } from "../../src/inputs/files";
import { readMembers } from "../../src/inputs/members";
import { tar, zip } from "../support/containers";
import { filesOf, folderOf } from "../support/export-folder";
import { TRUE_LINK, headPair } from "../support/pixel-scene";
import { register } from "../support/scene";
import { jsonLines, matrixwatch } from "../support/service";

const { fixed, moving } = headPair();
const [right, inverted] = [TRUE_LINK, invert(TRUE_LINK)].map((m) => register(moving, fixed, [m]));
const [fixedZip, movingZip] = [zip(filesOf({ fixed })), zip(filesOf({ moving }))];
let cwd;
beforeAll(() => {
  const packed = gzipSync(tar(filesOf({ moving })));
  cwd = folderOf({ right, inverted, fixed, moving, "fixed.zip": fixedZip, "moving.tgz": packed });
});

test.each([
  ["right fixed moving --images", "pass", undefined],
  ["inverted fixed moving", "pass", undefined],
  ["inverted moving.tgz fixed.zip --images", "warn", "inverse"],
])("check %s gives %s", async (args, verdict, slip) => {
  const { stdout } = await matrixwatch(["check", "--format", "ndjson", ...args.split(" ")], {
    cwd,
  });
  const [{ findings, comparison, ...report }] = jsonLines(stdout);
  expect([report.verdict, findings.find((one) => one.slip)?.slip]).toEqual([verdict, slip]);
  expect(comparison.rules.includes("misaligned")).toBe(args.includes("--images"));
});

test("a series from standard input is not compared, and the text says so", async () => {
  const args = ["check", "--images", "inverted", "fixed", "-"];
  const { stdout } = await matrixwatch(args, { cwd, input: movingZip });
  expect(stdout).toMatch(
    /^PASS .*\n {2}The pixels .* were not compared. Moving series: .*only once/,
  );
  expect(stdout).toContain("The pixels were compared for 0 of 1 pair of series.");
});

test("the library reads bytes a second time", async () => {
  const files = [join(cwd, "inverted"), fixedZip, movingZip];
  const [{ comparison }] = await checkFiles(files, { images: true });
  expect(comparison.images).toMatchObject([{ misaligned: { slip: "inverse" } }]);
});

test("a slice that is gone by the second reading leaves the pair not compared", async () => {
  const folder = folderOf({ inverted, fixed, moving });
  const files = new FileSet(fileSetOptions({}, { images: true }));
  const judged = [...inputsOf(folder)].flatMap((input) =>
    files.judge(readMembers(input, files.selection)[0], input),
  );
  rmSync(join(folder, "moving/20"));
  const comparer = files.finish();
  const report = await comparer.complete(judged.find(({ registration }) => registration));
  await comparer.close();
  expect(report.verdict).toBe("pass");
  expect(report.comparison.images[0].notCompared).toMatch(/^Moving series: .*changed or gone/);
});

test.each(["check", "explain", "transform", "scan", "watch", "doctor"])(
  "%s refuses --images with --context off",
  async (command) => {
    expect(await matrixwatch([command, "x", "--images", "--context", "off"], { cwd })).toEqual({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining("--images cannot be used with --context off"),
    });
  },
);

test("explain --picture draws the misaligned link, as stored and as meant", async () => {
  const args = ["explain", "right", "inverted", "fixed", "moving", "--picture", "both.png"];
  const { status, stdout, stderr } = await matrixwatch(args, { cwd });
  expect([status, stderr]).toEqual([0, expect.stringContaining("Sequence[1] of inverted.")]);
  expect(stdout).toContain("(inverted) SUSPECT: inverse-conflict, misaligned\n");
  const png = readFileSync(join(cwd, "both.png"));
  // Two columns of planes; without a slip there are three.
  expect([png.toString("latin1", 1, 4), png.readUInt32BE(16)]).toEqual(["PNG", 1060]);
});

test("explain --picture overwrites no DICOM file, and says why it drew nothing", async () => {
  const before = readFileSync(join(cwd, "right"));
  expect(await matrixwatch(["explain", "--picture", "right", "."], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("ends in .png"),
  });
  expect(readFileSync(join(cwd, "right"))).toEqual(before);
  expect(
    await matrixwatch(["explain", "right", "fixed", "--picture", "none.png"], { cwd }),
  ).toMatchObject({ status: 2, stderr: expect.stringContaining("a volume in each") });
  expect(existsSync(join(cwd, "none.png"))).toBe(false);
});
