// Dose reports that version 0.1 passed over are judged after the upgrade.
import { Ledger } from "../../src/ledger/ledger";
import { byRows, doseReport, numberItem, table } from "../support/dose-reports";
import { startFakeArchive } from "../support/fake-archive";
import { SHEARED, ct, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { until } from "../support/processes";
import { startWatch } from "../support/service";

/** Version 0.1 kept no result for a dose report: only that it had seen the instance. */
function makeLikeFirstRelease(dataDir: string) {
  const ledger = Ledger.open(dataDir);
  ledger.db.run("DELETE FROM results");
  ledger.commit({ state: { "first-release": true } });
  ledger.close();
}

async function orthancWith(objects) {
  const orthanc = await startOrthanc();
  await orthanc.storeAll(objects);
  return orthanc;
}

test.each([
  ["orthanc", orthancWith],
  ["qido", (objects) => startFakeArchive({}, objects)],
  ["azure", (objects) => startFakeArchive({ changeFeed: "v2" }, objects)],
])("after the upgrade, %s's dose reports are judged, as backfill", async (source, start) => {
  const sheared = doseReport([table(byRows(SHEARED))]);
  const archive = await start([doseReport([numberItem("1")]), sheared, ct()]);
  const watch = await startWatch(archive.url, ["--source", source]);
  await until(() => watch.settledAt(3));
  await watch.stop();
  makeLikeFirstRelease(watch.dataDir);

  const upgraded = await startWatch(archive.url, ["--source", source], { dataDir: watch.dataDir });
  // Only the report with a matrix is counted a second time.
  await until(() => upgraded.settledAt(4));
  expect(await upgraded.result(uidOf(sheared))).toMatchObject({
    verdict: "fail",
    origin: "backfill",
  });
});
