// A verdict names the rules that were switched off or lowered.
import { encode } from "../support/dicom";
import { SHEARED, registration } from "../support/objects";
import { scratchFile } from "../support/processes";
import { matrixwatch } from "../support/service";

test.each([
  [["check", "--rules", "not-orthonormal=off"], "not-orthonormal is off"],
  [
    ["check", "--format", "csv", "--rules", "not-orthonormal=info"],
    "not-orthonormal is lowered to info",
  ],
  [
    ["explain", "--limit", "0.5", "--tolerance", "0.2"],
    "the tolerance is raised to 0.2; the limit is raised to 0.5",
  ],
])("a pass under %j names what was relaxed", async (args, words) => {
  const path = scratchFile("a.dcm", encode(registration(SHEARED)));
  expect(await matrixwatch([...args, path])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(words),
  });
});

test("a stricter setting is not called relaxed", async () => {
  const path = scratchFile("a.dcm", encode(registration()));
  const { stdout } = await matrixwatch([
    "check",
    path,
    "--rules",
    "mirrored=error",
    "--limit",
    "0.001",
  ]);
  expect(stdout).toMatch(/^PASS/);
  expect(stdout).not.toContain("relax");
});
