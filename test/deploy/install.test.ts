// The package works when it is installed as the README says.
import { cpSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encode } from "../support/dicom";
import { readProjectFile } from "../support/monitoring";
import { SHEARED, registration } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { ROOT, launch, run, scratch, until } from "../support/processes";

// As from a user's shell, without what `npm test` has put in the environment.
const env = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) =>
      /^npm_(package|lifecycle|command|config_(local|global)_?prefix|config_prefix)/.test(name),
    )
    .map((name) => [name, undefined]),
);

async function must(command, args, cwd) {
  const result = await run(command, args, { cwd, env });
  if (result.status !== 0)
    throw new Error(`${command} ${args.join(" ")}\n${result.stdout}${result.stderr}`);
  return result.stdout;
}

/** The working tree, as a repository of its own without anything built or installed. */
async function freshRepository() {
  const folder = scratch();
  cpSync(ROOT, folder, {
    recursive: true,
    filter: (path) =>
      !/^\/(\.git|node_modules|dist|matrixwatch-data|\.env)$/.test(path.slice(ROOT.length)),
  });
  await must(
    "sh",
    [
      "-c",
      "git init -q && git add -A && git -c user.name=test -c user.email=test@example.org -c commit.gpgsign=false commit -qm test",
    ],
    folder,
  );
  return folder;
}

async function expectItWatches(executable) {
  const orthanc = await startOrthanc();
  const id = await orthanc.store(registration(SHEARED));
  launch(executable, ["watch", orthanc.url, "--listen", "127.0.0.1:0"], { cwd: scratch() });
  await until(async () => expect(await orthanc.tagOf(id)).toBe("fail"));
}

test("installed from npm pack, it watches without Redis, and the README's example runs and type-checks", async () => {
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

test("installed from a git URL, it watches without Redis", async () => {
  const project = scratch();
  writeFileSync(join(project, "package.json"), "{}");
  await must(
    "npm",
    ["install", "--prefer-offline", `git+file://${await freshRepository()}`],
    project,
  );
  expect(existsSync(join(project, "node_modules/matrixwatch/config/report.schema.json"))).toBe(
    true,
  );
  await expectItWatches(join(project, "node_modules/.bin/matrixwatch"));
}, 400_000);
