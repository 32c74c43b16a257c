// Installs the package as a user would, and tries the result.
import { cpSync } from "node:fs";
import { SHEARED, registration } from "./objects";
import { startOrthanc } from "./peers";
import { ROOT, launch, run, scratch, until } from "./processes";

// As from a user's shell, without what `npm test` has put in the environment.
const env = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) =>
      /^npm_(package|lifecycle|command|config_(local|global)_?prefix|config_prefix)/.test(name),
    )
    .map((name) => [name, undefined]),
);

export async function must(command, args, cwd) {
  const result = await run(command, args, { cwd, env });
  if (result.status !== 0)
    throw new Error(`${command} ${args.join(" ")}\n${result.stdout}${result.stderr}`);
  return result.stdout;
}

/** The working tree, as a repository of its own without anything built or installed. */
export async function freshRepository() {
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

export async function expectItWatches(executable) {
  const orthanc = await startOrthanc();
  const id = await orthanc.store(registration(SHEARED));
  launch(executable, ["watch", orthanc.url, "--listen", "127.0.0.1:0"], { cwd: scratch() });
  await until(async () => expect(await orthanc.tagOf(id)).toBe("fail"));
}
