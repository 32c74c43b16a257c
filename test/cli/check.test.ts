// The output and the exit status of `check`.
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { zip } from "../support/containers";
import { encode, toJson } from "../support/dicom";
import { IMPRECISE, SHEARED, ct, registration } from "../support/objects";
import { launch, run, scratch, scratchFile, until } from "../support/processes";
import { CLI, jsonLines, matrixwatch } from "../support/service";

const FILES = {
  pass: encode(registration()),
  warn: encode(registration(IMPRECISE)),
  fail: encode(registration(SHEARED)),
  plain: encode(ct()),
  cut: encode(registration()).subarray(0, -10),
  "notes.txt": "not DICOM",
};
let cwd;
beforeAll(() => {
  cwd = scratch();
  for (const [name, content] of Object.entries(FILES)) writeFileSync(join(cwd, name), content);
});
const check = (...args) => matrixwatch(["check", ...args], { cwd });

test.each([
  [["pass", "plain", "warn"], 0],
  [["warn", "--fail-on", "warn"], 1],
  [["cut", "fail"], 1],
  [["pass", "cut"], 2],
  [["notes.txt"], 2],
  [["absent"], 2],
  [[], 2],
  [["pass", "--format", "xml"], 2],
  [["pass", "--colour"], 2],
])("check %j ends with status %i", async (args, status) => {
  const result = await check(...args);
  expect(result.status).toBe(status);
  expect(result.stderr).not.toMatch(/\n\s+at /);
});

test("text groups findings by file, closes with a summary, and has no colour in a pipe", async () => {
  const { stdout, stderr } = await check(".");
  expect(stdout).toMatch(
    /FAIL {2}\.\/fail\n {2}REG .*\n {2}error not-orthonormal .*\n {4}At Reg.*\n {4}The matrix is declared RIGID.*\n {4}Likely cause: .*\n {4}What to do: /,
  );
  expect(stdout).toMatch(
    /5 instances: 1 fail, 1 warn, 1 pass, 1 without a matrix, 1 could not be checked. Passed over 1 file that is not DICOM.\nA pass says/,
  );
  expect([stdout.includes("\x1b"), stderr]).toEqual([false, ""]);
});

test("a terminal gets colour, unless NO_COLOR is set", async () => {
  const onTerminal = async (env) =>
    (
      await run("script", ["-qc", `'${CLI}' check fail`, "/dev/null"], {
        cwd,
        env: { TERM: "xterm", NO_COLOR: undefined, ...env },
      })
    ).stdout;
  expect(await onTerminal({})).toContain("\x1b[31mFAIL");
  expect(await onTerminal({ NO_COLOR: "1" })).toMatch(/^FAIL/);
});

test("json, ndjson and csv hold the same reports and nothing else", async () => {
  const [json, ndjson, csv] = await Promise.all(
    ["json", "ndjson", "csv"].map((format) => check(".", "--format", format)),
  );
  expect(JSON.parse(json.stdout)).toEqual(jsonLines(ndjson.stdout));
  const expected = [
    "./cut,error",
    "./fail,fail",
    "./pass,pass",
    "./plain,no_matrix",
    "./warn,warn",
  ];
  expect(jsonLines(ndjson.stdout).map(({ source, verdict }) => `${source},${verdict}`)).toEqual(
    expected,
  );
  expect(
    csv.stdout
      .trimEnd()
      .split("\r\n")
      .map((line) => line.split(",", 2).join()),
  ).toEqual(["source,verdict", ...expected]);
  expect(JSON.parse((await check(scratch(), "--format", "json")).stdout)).toEqual([]);
});

test("a folder may hold any name, links in a circle, pipes and JSON arrays", async () => {
  const folder = scratch();
  mkdirSync(join(folder, "é deep"));
  writeFileSync(
    Buffer.concat([Buffer.from(join(folder, "é deep/")), Buffer.from([0xff, 0x2d])]),
    FILES.fail,
  );
  writeFileSync(
    join(folder, "series.json"),
    JSON.stringify([toJson(ct()), toJson(registration())]),
  );
  symlinkSync(folder, join(folder, "loop"));
  symlinkSync("nowhere", join(folder, "broken"));
  await run("mkfifo", [join(folder, "pipe")]);
  const reports = jsonLines((await check(folder, "--format", "ndjson")).stdout);
  expect(reports.map(({ source, verdict }) => `${source.slice(folder.length)} ${verdict}`)).toEqual(
    ["/broken error", "/series.json#0 no_matrix", "/series.json#1 pass", "/é deep/\ufffd- fail"],
  );
});

test("it reads standard input, and ends quietly when its reader leaves", async () => {
  expect(
    JSON.parse(
      (await matrixwatch(["check", "-", "--format", "ndjson"], { input: FILES.fail })).stdout,
    ),
  ).toMatchObject({ source: "-", verdict: "fail" });
  const path = scratchFile("a", FILES.fail);
  const piped = await run("bash", [
    "-c",
    'set -o pipefail; "$@" | head -c 1',
    "bash",
    CLI,
    "check",
    ...Array(2000).fill(path),
  ]);
  expect(piped).toEqual({ status: 1, stdout: "F", stderr: "" });
});

test("a ZIP is read in a folder and on standard input", async () => {
  const input = zip({ "a/fail": FILES.fail, plain: FILES.plain, notes: Buffer.from("text") });
  const folder = join(scratchFile("export.dcm", input), "..");
  const { status, stdout } = await matrixwatch(["check", folder, "-"], { input });
  expect([status, stdout.match(/^FAIL.*/gm)]).toEqual([
    1,
    [`FAIL  ${folder}/export.dcm!/a/fail`, "FAIL  -!/a/fail"],
  ]);
  expect(stdout).toMatch(/4 instances: 2 fail.* 2 without a matrix.*Passed over 2 files/);
});

test("a call that finds no DICOM says so, and fails only when asked to", async () => {
  const folder = join(scratchFile("notes.txt", "text"), "..");
  const stderr = expect.stringContaining("WARNING: no DICOM was found");
  expect(await check(folder)).toMatchObject({ status: 0, stderr });
  expect(await check(folder, "--fail-on-empty")).toMatchObject({ status: 2, stderr });
  expect(await check("plain", "--fail-on-empty")).toMatchObject({ status: 0, stderr: "" });
});

test("Ctrl-C closes the output, and prints the summary so far", async () => {
  const pipe = join(scratch(), "pipe");
  await run("mkfifo", [pipe]);
  const command = 'exec "$@" check --format json --context off fail - <>"$0"';
  const running = launch("sh", ["-c", command, pipe, process.execPath, CLI], { cwd });
  await until(() => running.stdout.includes("fail"));
  expect(await running.stop("SIGINT")).toBe(130);
  expect(JSON.parse(running.stdout)).toHaveLength(1);
  expect(running.stderr).toMatch(/1 instance: 1 fail[^]*INTERRUPTED/);
});

test("a terminal shows the total and the time left", async () => {
  // Standard input stays open after it has been read, so the run lasts long enough to show progress.
  const command = `(head -c 3000000 /dev/zero | cat plain -; sleep 0.6) | '${CLI}' check plain - .`;
  const { stdout } = await run("script", ["-qc", command, "/dev/null"], { cwd });
  expect(stdout).toMatch(/\] \d of 8 files, \d+ s left/);
});

test("rules lists the catalogue, or one rule", async () => {
  expect(JSON.parse((await matrixwatch(["rules", "--format", "json"])).stdout)).toHaveLength(31);
  expect((await matrixwatch(["rules", "reflection"])).stdout).toMatch(
    /^reflection: .*\(error; PS3.3.*\n.*negative determinant.\n {2}What to do: .*\n$/,
  );
  expect(await matrixwatch(["rules", "shear"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("last-row"),
  });
});
