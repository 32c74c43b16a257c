// The package works when it is installed as the README says.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { encode } from "../support/dicom";
import { expectItWatches, freshRepository, must } from "../support/install";
import { readProjectFile } from "../support/monitoring";
import { SHEARED, registration } from "../support/objects";
import { ROOT, scratch } from "../support/processes";

test("installed from npm pack, it watches without Redis, and the README's example runs and type-checks (long)", async () => {
  const project = scratch();
  const tarball = (
    await must("npm", ["pack", "--silent", "--pack-destination", project], await freshRepository())
  )
    .trim()
    .split("\n")
    .at(-1);
  writeFileSync(join(project, "package.json"), "{}");
  await must("npm", ["install", "--prefer-offline", `./${tarball}`], project);
  await expectItWatches(join(project, "node_modules/.bin/matrixwatch"));

  const example = /```js\n([^]*?)```/.exec(readProjectFile("README.md"))[1];
  writeFileSync(join(project, "example.mjs"), example);
  writeFileSync(join(project, "example.mts"), example);
  writeFileSync(join(project, "registration.dcm"), encode(registration(SHEARED)));
  const promised = [...example.matchAll(/\/\/ => (.*)/g)].map(([, line]) => `${line}\n`).join("");
  expect(await must(process.execPath, ["example.mjs"], project)).toBe(promised);
  const types = ["--typeRoots", join(ROOT, "node_modules/@types"), "--types", "node"];
  await must(
    join(ROOT, "node_modules/.bin/tsc"),
    ["--strict", "--noEmit", "--module", "nodenext", ...types, "example.mts"],
    project,
  );
  const loaded = await must(
    process.execPath,
    [
      "-p",
      'require("matrixwatch"); Object.keys(require.cache).filter((p) => !p.includes("/matrixwatch/dist/"))',
    ],
    project,
  );
  expect(loaded).toBe("[]\n");
}, 400_000);
