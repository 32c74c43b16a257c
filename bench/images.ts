// The image check on a pair of 512 x 512 x 200 series, against only reading and decoding them.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { invert } from "../src/geometry/matrix4";
import { encode } from "../test/support/dicom";
import { link, registrationItem, registrationOf, rigid, uid } from "../test/support/objects";
import { phantomSeries } from "../test/support/phantom";
import { inParallel, run, scratch } from "../test/support/processes";
import { CLI } from "../test/support/service";
import { median, say, seconds, timed, times } from "./measure";

const POSE = rigid([6, -4, 9], [12, -9, 8]);
const SERIES = {
  fixed: { modality: "CT", frame: uid() },
  moving: { modality: "MR", frame: uid(), pose: POSE },
};
const SHAPE = { size: [512, 512, 200], spacingMm: [0.98, 0.98, 1.25] };
const PROGRAM = join(__dirname, "images-program.mjs");

async function measured(...command) {
  const { s, value } = await timed(() => run("/usr/bin/time", ["-f", "%M", ...command]));
  assert.equal(value.status, 0, value.stderr);
  const peakMb = (Number(value.stderr.trim().split("\n").at(-1)) * 1024) / 1e6;
  return { s, peak: `${peakMb.toFixed(0)} MB`, answer: value.stdout.trim() };
}

async function measure(label, folder, runs) {
  const stored = JSON.stringify(invert(POSE));
  const ours = await median(runs, () =>
    measured(process.execPath, CLI, "check", "--images", folder),
  );
  const reading = await median(runs, () => measured(process.execPath, PROGRAM, folder));
  assert.match(ours.answer, /mistake is "inverse"/);
  assert.equal(reading.answer, "400 frames");
  say(
    `check --images, ${label}`,
    `${seconds(ours.s)}, ${ours.peak}; reading and decoding ${seconds(reading.s)}: ${times(ours.s / reading.s)}`,
  );
  return { ours, stored };
}

export async function images() {
  const folder = scratch();
  const files = Object.entries(SERIES).flatMap(([name, options]) => {
    mkdirSync(join(folder, name));
    for (const [index, slice] of phantomSeries({ ...SHAPE, ...options }).entries()) {
      writeFileSync(join(folder, name, `${index}.dcm`), encode(slice));
    }
    return readdirSync(join(folder, name)).map((file) => join(folder, name, file));
  });
  const item = registrationItem(SERIES.moving.frame, link(invert(POSE)));
  const registration = registrationOf([item], { frame: SERIES.fixed.frame });
  writeFileSync(join(folder, "registration.dcm"), encode(registration));

  const { ours, stored } = await measure("uncompressed", folder, 5);
  const script = join(__dirname, "baselines", "images.py");
  const theirs = await median(3, () => measured("/usr/bin/python3", script, folder, stored));
  assert.equal(theirs.answer, "inverse");
  say(
    "the same with pydicom and scipy",
    `${seconds(theirs.s)}, ${theirs.peak}: ${times(theirs.s / ours.s)}`,
  );

  await inParallel(files, 2, async (file) => {
    assert.equal((await run("dcmcjpls", [file, `${file}.jls`])).status, 0);
    rmSync(file);
  });
  await measure("JPEG-LS", folder, 1);
}
