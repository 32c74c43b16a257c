// False alarms and misses of the image check over seeded random poses (docs/images.md has the method).
import { compose, invert, transformPoint } from "../src/geometry/matrix4";
import { compareVolumes } from "../src/imaging/compare";
import { rmsApart } from "../src/imaging/score";
import { SLIPS } from "../src/imaging/slips";
import { rigid } from "../test/support/objects";
import { phantomSeries } from "../test/support/phantom";
import { seeded } from "../test/support/random";
import { volumeOf } from "../test/support/volumes";
import { brainContrasts } from "./brain";
import { say } from "./measure";

const POSES = 600;
const SLIPS_A_POSE = 2;
const LEAST_SLIP_MM = 25;
/** The moving frame's origin lies up to this far from the head, along each axis. */
const ORIGIN_RANGES_MM = [15, 40, 100, 300];
const ORIENTATIONS = [
  [1, 0, 0, 0, 1, 0],
  [-1, 0, 0, 0, 1, 0],
  [1, 0, 0, 0, 0, -1],
  [0, 1, 0, 0, 0, -1],
];
const CUBE = Array.from({ length: 8 }, (_, n) => [0, 1, 2].map((a) => ((n >> a) & 1 ? 100 : -100)));

const random = seeded(2026);
const pick = (list) => list[random(list.length)];
const inBox = (range) => [0, 1, 2].map(() => range * (random(20_001) / 10_000 - 1));
function inBall(radius) {
  const vector = inBox(radius);
  return Math.hypot(...vector) <= radius ? vector : inBall(radius);
}

/** What is stored when `slip` happens to the right matrix. All but one slip undo themselves. */
function slipped(slip, right) {
  if (slip !== "centimetres") return SLIPS[slip](right);
  return right.map((value, cell) => (cell < 12 && cell % 4 === 3 ? value / 10 : value));
}

/** The head is at the origin of the fixed frame, and within 20 mm of the middle of this series. */
async function posedSeries(anatomy, seed) {
  const pose = rigid(inBox(pick([3, 10, 25])), inBox(pick(ORIGIN_RANGES_MM)));
  const centre = transformPoint(invert(pose), inBall(20));
  const [sliceMm, lengthMm] = [pick([3, 4, 6]), pick([90, 140, 200])];
  const size = [60, 60, Math.round(lengthMm / sliceMm)];
  const shape = { size, spacingMm: [4, 4, sliceMm], orientation: pick(ORIENTATIONS), centre };
  const slices = phantomSeries({ modality: "MR", anatomy, pose, noise: 60, seed, ...shape });
  const corners = CUBE.flatMap((corner) => corner.map((mm, axis) => mm + centre[axis]));
  return { pose, corners, moving: await volumeOf(slices) };
}

export async function accuracy() {
  const contrasts = brainContrasts();
  const shape = { size: [240, 240, 90], spacingMm: [1, 1, 2] };
  const fixed = await volumeOf(
    phantomSeries({ modality: "MR", anatomy: contrasts.T1, noise: 60, ...shape }),
  );
  const tally = new Map();
  const note = (what, happened) => {
    const [count, total] = tally.get(what) ?? [0, 0];
    tally.set(what, [count + Number(happened), total + 1]);
  };
  for (let n = 0; n < POSES; n++) {
    const [contrast, anatomy] = Object.entries(contrasts)[n % 3];
    const { pose, corners, moving } = await posedSeries(anatomy, n + 2);
    const within = (mm, degrees) => compose(pose, rigid(inBall(degrees), inBall(mm)));
    const good = compareVolumes(fixed, moving, within(2, 1));
    note("alarms, within 2 mm and 1 degree", "misaligned" in good);
    note("not compared, of those", "reason" in good);
    note(
      "alarms, within 15 mm and 4 degrees",
      "misaligned" in compareVolumes(fixed, moving, within(15, 4)),
    );
    for (let trial = 0; trial < SLIPS_A_POSE; trial++) {
      const [slip, meant] = [pick(Object.keys(SLIPS)), within(2, 1)];
      const stored = slipped(slip, meant);
      if (rmsApart(corners, stored, meant) <= LEAST_SLIP_MM) continue;
      const { misaligned } = compareVolumes(fixed, moving, stored);
      note(`slips over ${LEAST_SLIP_MM} mm found`, Boolean(misaligned));
      note(`slips found, T1 with ${contrast}`, Boolean(misaligned));
      if (!misaligned) continue;
      note("slips found and named rightly", misaligned.slip === slip);
      note(
        "slips found with a matrix right to 10 mm",
        rmsApart(corners, misaligned.meant, pose) < 10,
      );
    }
  }
  for (const what of [...tally.keys()].sort()) {
    const [count, total] = tally.get(what);
    say(what, `${count} of ${total} (${((100 * count) / total).toFixed(1)}%)`);
  }
}
