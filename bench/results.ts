import { statSync } from "node:fs";
import { join } from "node:path";
import { checkBytes } from "../src";
import { refOf } from "../src/archive/dicomweb/dicomweb";
import { Ledger } from "../src/ledger/ledger";
import { encode } from "../test/support/dicom";
import { MIRRORED, SHEARED, SOUND, registration } from "../test/support/objects";
import { startOrthanc } from "../test/support/peers";
import { scratch } from "../test/support/processes";
import { startWatch } from "../test/support/service";
import { median, say, timed } from "./measure";

const ROWS = 1_000_000;

/** The review page on a ledger of a million results, of which one in fifty is a failure. */
export async function results() {
  const dataDir = scratch();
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
          { ...report, sopInstanceUid: ref.sopUid, model: `M${n % 9}` },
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
  const watch = await startWatch((await startOrthanc()).url, ["--presence-interval", "1h"], {
    dataDir,
  });
  const filters = [
    "",
    "cursor=5000",
    "verdict=fail",
    "rule=reflection",
    "uid=1.1.5",
    "state=open&origin=live",
    "until=2020-01-01",
    "since=2999-01-01",
    "manufacturer=Example&model=none",
  ];
  for (const path of [
    "/",
    "/metrics",
    "/result?uid=1.3.7",
    ...filters.map((query) => `/results?${query}`),
  ]) {
    const { s, value } = await median(3, () => timed(() => watch.call(path)));
    say(path, `${(1000 * s).toFixed(0)} ms, HTTP ${value.status}`);
  }
}
