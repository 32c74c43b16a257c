// The speed of the review page on a large ledger.
import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { join } from "node:path";
import { checkBytes } from "../src";
import { refOf } from "../src/archive/dicomweb/dicomweb";
import { Ledger } from "../src/ledger/ledger";
import { encode } from "../test/support/dicom";
import { MIRRORED, SHEARED, SOUND, registration } from "../test/support/objects";
import { startOrthanc } from "../test/support/peers";
import { startWatch } from "../test/support/service";
import { cpuSeconds, median, say, timed, times } from "./measure";

const ROWS = 1_000_000;
const RUNS = 21;
const MATCHING = [
  "cursor=5000",
  "verdict=fail",
  "rule=reflection",
  "uid=1.1.5",
  "model=M3&state=open",
  "since=2020-01-01",
];
/** The later ones join terms of which each has matches. */
const MATCHING_NOTHING = [
  "manufacturer=Example&model=none",
  "softwareVersion=none",
  "uid=9.9",
  "state=acknowledged",
  "state=deleted",
  "origin=live",
  "until=2020-01-01",
  "since=2999-01-01",
  "state=open&origin=live",
  "verdict=pass&state=open",
  "verdict=pass&rule=not-orthonormal",
  "model=M1&softwareVersion=2",
  "since=2020-01-01&model=M1&rule=reflection",
];

/** The review page on a ledger of a million results, of which one in fifty is a failure. */
export async function results() {
  const orthanc = await startOrthanc();
  const watch = await startWatch(orthanc.url);
  const { dataDir } = watch;
  // The archive stays away from now on: it holds none of these instances, so they would be closed.
  await watch.stop();
  await orthanc.stop();
  const ledger = Ledger.open(dataDir);
  const [sound, sheared, mirrored] = [SOUND, SHEARED, MIRRORED].map((matrix) =>
    checkBytes(encode(registration(matrix))),
  );
  for (let start = 0; start < ROWS; start += 10_000) {
    ledger.db.transaction(() => {
      for (let n = start; n < start + 10_000; n++) {
        const report = n === 7 ? mirrored : n % 50 === 0 ? sheared : sound;
        const ref = refOf(`1.1.${n >> 2}`, `1.2.${n}`, `1.3.${n}`, "REG");
        ledger.results.put(
          {
            ...report,
            sopInstanceUid: ref.sopUid,
            model: `M${n % 9}`,
            softwareVersion: `${n % 36}`,
          },
          { ref, origin: "backfill", signature: "", acknowledgedAt: null },
        );
      }
    });
    await new Promise(setImmediate);
  }
  ledger.close();
  say(
    "ledger, for each result",
    `${(statSync(join(dataDir, "ledger.db")).size / ROWS).toFixed(0)} bytes`,
  );
  const restarted = await startWatch(orthanc.url, [], { dataDir, ready: false });
  const time = async (path) => {
    const before = cpuSeconds(restarted.process.child.pid);
    const { s, value } = await median(RUNS, () => timed(() => restarted.call(path)));
    const cpu = (cpuSeconds(restarted.process.child.pid) - before) / RUNS;
    assert.equal(value.status, 200);
    const figures = `${(1000 * s).toFixed(0)} ms (${(1000 * cpu).toFixed(0)} ms of processor time)`;
    return { s, figures, text: value.text };
  };
  // The first requests also compile the code.
  await time("/results");
  const unfiltered = await time("/results");
  say("/results", unfiltered.figures);
  for (const path of ["/", "/metrics", "/result?uid=1.3.7"]) say(path, (await time(path)).figures);
  for (const query of [...MATCHING, ...MATCHING_NOTHING]) {
    const { s, figures, text } = await time(`/results?${query}`);
    const empty = MATCHING_NOTHING.includes(query);
    assert.equal(text.includes("No result matches"), empty, query);
    say(query, `${figures}, ${times(s / unfiltered.s)} no filter${empty ? ", no match" : ""}`);
  }
}
