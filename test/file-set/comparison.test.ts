// The comparison of files, through `check`, `explain`, the library and an upload.
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { checkFiles } from "../../src";
import { Backlog } from "../../src/cli/backlog";
import { invert } from "../../src/geometry/matrix4";
import { faultyRules } from "../../src/report/report";
import { ReportSchema } from "../../src/report/schema";
import { tar, zip } from "../support/containers";
import { encode } from "../support/dicom";
import { filesOf, folderOf } from "../support/export-folder";
import { startFakeArchive } from "../support/fake-archive";
import { SHEARED, ct, registration } from "../support/objects";
import { ROOT, launch, run, scratch, until } from "../support/processes";
import { register, scan, shifted, trueMatrix } from "../support/scene";
import { CLI, jsonLines, matrixwatch, startWatch } from "../support/service";

const fixed = scan();
const moving = scan({ pose: shifted(400), modality: "MR", study: fixed.study });
const inverted = register(moving, fixed, [invert(trueMatrix(moving, fixed))]);
const good = register(moving, fixed);
const everything = filesOf({ inverted, fixed, moving });
let cwd;
beforeAll(() => {
  cwd = folderOf({ inverted, good, fixed, moving, sheared: registration(SHEARED) });
});

const faultsIn = (reports) => reports.flatMap(faultyRules);
const check = async (args, input?) =>
  jsonLines((await matrixwatch(["check", "--format", "ndjson", ...args], { cwd, input })).stdout);

test("check finds the fault in any order, and keeps the order of its reports", async () => {
  const first = await check(["inverted", "fixed", "sheared", "moving"]);
  const last = await check(["moving", "sheared", "fixed", "inverted"]);
  const slices = (name) => [0, 1, 2, 3].map((i) => `${name}/${i} no_matrix`);
  expect(first.map(({ source, verdict }) => `${source} ${verdict}`)).toEqual([
    "inverted warn",
    ...slices("fixed"),
    "sheared fail",
    ...slices("moving"),
  ]);
  expect(faultyRules(first[0])).toEqual(["no-overlap"]);
  expect(last.at(-1)).toEqual(first[0]);
  expect(ReportSchema.parse(first[0])).toEqual(first[0]);
  expect(JSON.stringify(first)).not.toMatch(new RegExp(fixed.patientId, "i"));
});

test("containers and standard input are compared with the other files", async () => {
  const images = gzipSync(tar(filesOf({ fixed, moving })));
  expect(faultsIn(await check(["inverted", "-"], images))).toEqual(["no-overlap"]);
  expect(faultsIn(await check(["-", "fixed", "moving"], encode(inverted)))).toEqual(["no-overlap"]);
});

test("the settings reach the comparison, and the summary counts its result", async () => {
  const args = ["inverted", "fixed", "moving"];
  const [off] = await check([...args, "--context", "off"]);
  expect([off.verdict, off.comparison]).toEqual(["pass", undefined]);
  expect(faultsIn(await check([...args, "--overlap-gap-mm", "1000"]))).toEqual([]);
  const { status, stdout } = await matrixwatch(["check", ...args, "--fail-on", "warn"], { cwd });
  expect(status).toBe(1);
  expect(stdout).toMatch(/0 fail, 1 warn, 0 pass.*\n.* 1 of 1 registration. No pixels were/);
});

test("Ctrl-C prints the reports that were waiting, as not compared", async () => {
  const pipe = join(scratch(), "pipe");
  await run("mkfifo", [pipe]);
  const args = [CLI, "check", "--format", "json", "sheared", "fixed", pipe];
  const running = launch(process.execPath, args, { cwd });
  // Opening the pipe succeeds only when `check` has come to it.
  const writer = launch("sh", ["-c", 'exec 3>"$0"; echo open; exec tail -f /dev/null', pipe]);
  await until(() => writer.stdout.includes("open"));
  running.stop("SIGINT");
  await until(() => running.stderr.includes("not compared"));
  await writer.stop();
  expect(await running.exited).toBe(130);
  const reports = JSON.parse(running.stdout);
  expect(reports).toHaveLength(5);
  expect([reports[0].verdict, reports[0].comparison]).toEqual(["fail", undefined]);
  expect(running.stderr).toMatch(/5 instances: 1 fail[^]*INTERRUPTED/);
});

test("a long backlog comes back whole and in order", () => {
  const entries = Array.from({ length: 3000 }, (_, i) => [
    `é ${i} ${"x".repeat(4000)}\n`,
    { source: `\0${i}😀` },
  ]).flat();
  const backlog = new Backlog();
  for (const entry of entries) backlog.add(entry as never);
  const taken = [...backlog.take()].map((one) => (Buffer.isBuffer(one) ? one.toString() : one));
  expect(taken).toEqual(entries);
});

test("damage silences the rules on absence only for the registrations near it", async () => {
  const cutHeader = (study) => {
    const bytes = encode(ct({ study, series: "2.25.88" }));
    return bytes.subarray(0, bytes.indexOf("2.25.88") + 3);
  };
  const faults = async (...files) => faultsIn(await checkFiles(files));
  const whole = Object.values(everything);
  expect(await faults(...whole, cutHeader("2.25.77"))).toEqual(["no-overlap"]);
  expect(await faults(...whole, cutHeader(fixed.study))).toEqual([]);
  const cutTar = tar({ ...everything, last: encode(ct()) }).subarray(0, -4000);
  expect(await faults(cutTar)).toEqual([]);
});

test("the library gives what check gives, from paths or from bytes", async () => {
  expect(await checkFiles([cwd])).toEqual(await check([cwd]));
  const copies = await checkFiles([zip(everything), { source: "copy", bytes: encode(inverted) }]);
  expect(copies.filter(({ verdict }) => verdict === "warn").map(({ source }) => source)).toEqual([
    "bytes#0!/inverted",
    "copy",
  ]);
  expect(faultsIn(await checkFiles([zip(everything)], { overlapGapMm: 1000 }))).toEqual([]);
  expect(await checkFiles([join(cwd, "absent")])).toMatchObject([{ verdict: "error" }]);
  await expect(checkFiles([], { colour: 1 } as never)).rejects.toThrow("unknown key");
  await expect(checkFiles([], { images: true, context: "off" })).rejects.toThrow("images");
  await expect(checkFiles([7] as never)).rejects.toThrow("a list of paths");
});

test("the library loads the imaging code only for the image check", async () => {
  const script = `(async () => {
    const library = require(process.argv[1]);
    const loaded = () => ["file-set", "imaging"].filter((name) => Object.keys(require.cache).some((path) => path.includes("/src/" + name + "/")));
    library.checkBytes(require("fs").readFileSync("inverted"));
    const steps = [loaded()];
    for (const images of [false, true]) steps.push(await library.checkFiles(["inverted"], { images }).then(loaded));
    console.log(JSON.stringify(steps));
  })()`;
  const { stdout } = await run(process.execPath, ["-e", script, ROOT], { cwd });
  expect(JSON.parse(stdout)).toEqual([[], ["file-set"], ["file-set", "imaging"]]);
});

test("explain prints a folder's frames once, with what was compared and what was missing", async () => {
  const { stdout } = await matrixwatch(["explain", "good", "inverted", "fixed"], { cwd });
  expect(stdout).toMatch(
    /^Compared\n {2}Rules: .*inverse-conflict.*\n {2}Series .*: CT, 4 slices/m,
  );
  expect(stdout).toContain(`Missing\n  No image in the moving frame ${moving.frame} is at hand.`);
  expect(stdout.match(/^ {2}Frame \d.*/gm)).toEqual([
    expect.stringMatching(`Frame 1: CT, 4 slices.*${fixed.frame}`),
    `  Frame 2: no images at hand (${moving.frame})`,
    "  Frame 2 to frame 1: 400.0 mm, 0.0 degrees (good) SUSPECT: inverse-conflict",
    "  Frame 2 to frame 1: 400.0 mm, 0.0 degrees (inverted) SUSPECT: inverse-conflict",
  ]);
  expect(stdout).toContain("6 instances: 0 fail, 2 warn");
});

test("the files of an upload are compared with each other", async () => {
  const watch = await startWatch((await startFakeArchive({}, [])).url);
  const { json } = await watch.call("/api/v1/check", {
    body: zip({ unrelated: encode(registration()), ...everything }),
    headers: { "content-type": "application/zip" },
  });
  expect([json.source, faultyRules(json)]).toEqual(["upload!/inverted", ["no-overlap"]]);
});
