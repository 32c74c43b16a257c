// What comparisons add to a backfill, and what a patient with many registrations costs.
import assert from "node:assert/strict";
import { PATIENT, rigid, uid } from "../test/support/objects";
import { startOrthanc } from "../test/support/peers";
import { register, scan, shifted } from "../test/support/scene";
import { startWatch } from "../test/support/service";
import { phantomSeries } from "../test/support/phantom";
import { drained } from "./archive";
import { median, say, seconds, timed, times } from "./measure";

const PATIENTS = 50;
const REGISTRATIONS = 10;
const SLICES = 100;
const MANY = 200;
/** On qido, a warning waits this long for its second look. That is idle time, whatever the archive's size. */
const SHORT_WAIT = ["--context-delay", "2s"];
const POSE = rigid([5, 0, 10], [40, -20, 30]);

/** Each patient has two series of 32 KB slices, and every fifth a registration of them. The first one misses. */
function* patients() {
  for (let n = 0; n < PATIENTS; n++) {
    const [moving, fixed] = [{ pose: POSE }, {}].map((own) => {
      const names = { patientId: `${PATIENT.id}-${n}`, frame: uid(), study: uid() };
      const shape = { size: [128, 128, SLICES], spacingMm: [2, 2, 2], anatomy() {}, noise: 0 };
      return { ...names, images: phantomSeries({ ...names, ...shape, ...own }) };
    });
    yield* [...moving.images, ...fixed.images];
    if (n % (PATIENTS / REGISTRATIONS) === 0)
      yield register(moving, fixed, [n === 0 ? shifted(900) : POSE]);
  }
}

/** Until every instance has its verdict and no comparison is left. */
async function backfill(url, verdicts, args) {
  let watch;
  const { s } = await timed(async () => {
    watch = await startWatch(url, ["--write-back", "none", ...SHORT_WAIT, ...args], {
      ready: false,
    });
    await drained(watch, verdicts);
  });
  const [warnings, requests] = [
    await watch.metric("open_warnings"),
    await watch.metric("archive_requests_total"),
  ];
  await watch.stop();
  return { s, warnings, requests };
}

export async function comparisons() {
  const orthanc = await startOrthanc();
  await orthanc.storeAll({ values: patients });
  const instances = PATIENTS * 2 * SLICES + REGISTRATIONS;
  for (const source of ["orthanc", "qido"]) {
    // The registration that misses is counted again when it turns to warn.
    const run = (context) =>
      median(3, () =>
        backfill(orthanc.url, instances + Number(context === "on"), [
          "--source",
          source,
          "--context",
          context,
        ]),
      );
    const [off, on] = [await run("off"), await run("on")];
    assert.deepEqual([off.warnings, on.warnings], [0, 1]);
    say(
      `backfill of ${instances} instances, ${source}`,
      `${seconds(off.s)} without comparisons, ${seconds(on.s)} with: ${times(on.s / off.s)}`,
    );
  }

  const single = await startOrthanc();
  const fixed = scan();
  const daily = Array.from({ length: MANY }, () => scan({ pose: POSE, study: fixed.study }));
  const objects = [
    fixed.images,
    ...daily.map((one) => [...one.images, register(one, fixed)]),
  ].flat();
  await single.storeAll(objects);
  const run = (context) => backfill(single.url, objects.length, ["--context", context]);
  const [off, on] = [await run("off"), await run("on")];
  assert.equal(on.warnings, 0);
  say(
    `one patient with ${MANY} registrations`,
    `${((on.requests - off.requests) / MANY).toFixed(1)} more requests for each`,
  );
}
