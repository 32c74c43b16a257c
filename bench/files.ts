// `check` on files, beside a pydicom script.
import assert from "node:assert/strict";
import { mkdirSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encode } from "../test/support/dicom";
import { largeDeformable, largeExport, largeFile, largeMultiFrame } from "../test/support/large";
import {
  SHEARED,
  SOUND,
  link,
  registration,
  registrationItem,
  registrationOf,
  seriesOf,
  uid,
} from "../test/support/objects";
import { run, scratch, scratchFile } from "../test/support/processes";
import { register, scan, shifted } from "../test/support/scene";
import { CLI, matrixwatch } from "../test/support/service";
import { SIZES, workload } from "./data";
import {
  assertFinds,
  baseline,
  median,
  mediansInTurn,
  say,
  seconds,
  timed,
  times,
} from "./measure";

const check = (path) => timed(() => matrixwatch(["check", "--format", "ndjson", path]));
const peakOf = ({ stderr }) =>
  `${((Number(stderr.trim().split("\n").at(-1)) * 1024) / 1e6).toFixed(0)} MB`;

function folderWith(objects) {
  const folder = scratch();
  let count = 0;
  for (const object of objects) {
    const path = join(folder, seriesOf(object), `${count++}.dcm`);
    const bytes = encode(object);
    mkdirSync(join(path, ".."), { recursive: true });
    // Neither side reads past 40 KB, so the rest of the pixels is left as a hole.
    writeFileSync(path, bytes.subarray(0, 40_000));
    truncateSync(path, bytes.length);
  }
  return { folder, count };
}

/** Patients with two series of 100 placed slices, and a registration that lists them all. */
function* patients(count) {
  for (let i = 0; i < count; i++) {
    const options = { slices: 100, patientId: `P${i}`, study: uid() };
    const [fixed, moving] = [scan(options), scan({ ...options, pose: shifted(400) })];
    // Every tenth is inverted.
    const matrix = shifted(i % 10 === 0 ? 400 : -400);
    yield* [...fixed.images, ...moving.images, register(moving, fixed, [matrix])];
  }
}

/** The worst case for memory: ndjson has a line for each file, and all wait for the comparison. */
async function manyFiles() {
  const { folder, count } = folderWith(patients(1000));
  const command =
    '/usr/bin/time -f %M "$1" check --format ndjson "$2" | grep -c \'"verdict":"warn"\'';
  const { s, value } = await timed(() => run("sh", ["-c", command, "sh", CLI, folder]));
  assert.equal(Number(value.stdout), 100, value.stderr);
  say(`check, ${count} files of 1,000 patients`, `${seconds(s)}, ${peakOf(value)}`);
}

export async function files() {
  for (const [size, side] of Object.entries(SIZES)) {
    const failures = [];
    const { folder, count } = folderWith(workload(10_000, side, failures));
    const [theirs, text, ndjson] = await mediansInTurn(
      3,
      () => baseline("files.py", folder),
      () => median(3, () => timed(() => matrixwatch(["check", folder]))),
      () => median(3, () => check(folder)),
    );
    const failedInText = text.value.stdout.match(/(?<=^FAIL .*\n +REG )[\d.]+/gm).join("\n");
    for (const value of [theirs.value, { stdout: failedInText }, ndjson.value])
      assertFinds(failures, value);
    // The baseline prints only the failures, and ndjson has a line for each file.
    for (const [format, { s }] of Object.entries({ text, ndjson }))
      say(
        `check, ${count} files of ${size}, ${format}`,
        `${seconds(s)}; pydicom ${seconds(theirs.s)}: ${times(theirs.s / s)}`,
      );
  }

  await manyFiles();

  const one = scratchFile("one.dcm", encode(registration(SHEARED)));
  const [bare, single] = [
    await median(21, () => timed(() => run(process.execPath, ["-e", "0"]))),
    await median(21, () => check(one)),
  ];
  say(
    "check, one file",
    `${(1000 * single.s).toFixed(0)} ms; node -e 0 ${(1000 * bare.s).toFixed(0)} ms: ${times(single.s / bare.s)}`,
  );

  for (const [name, matrix] of Object.entries({ sound: SOUND, sheared: SHEARED })) {
    const took = [];
    for (const count of [10_000, 100_000]) {
      const path = scratchFile(
        "many.dcm",
        encode(registrationOf([registrationItem("2.25.2", ...Array(count).fill(link(matrix)))])),
      );
      took.push((await median(3, () => check(path))).s);
    }
    say(
      `check, 10,000 and 100,000 ${name} matrices`,
      `${took.map(seconds).join(" and ")}: ${times(took[1] / took[0])}`,
    );
  }

  for (const [name, make] of Object.entries({
    "443 MB grid": () => largeFile(largeDeformable()),
    "2 GB multi-frame": () => largeFile(largeMultiFrame()),
    "2 GB ZIP of 2,048 images": () => scratchFile("export.zip", largeExport(2048, 1)),
  })) {
    const path = make();
    const peak = async (command) => peakOf(await run("sh", ["-c", command, "sh", CLI, path]));
    say(
      `check, ${name}`,
      `${await peak('/usr/bin/time -f %M "$1" check "$2"')}; from a pipe ${await peak('cat "$2" | /usr/bin/time -f %M "$1" check -')}`,
    );
  }
}
