// A private Orthanc and Redis, the service and one worker, with some objects to judge.
import { ctSeries, uidOf } from "../test/support/objects";
import { startOrthanc, startRedis } from "../test/support/peers";
import { until } from "../test/support/processes";
import { runScript } from "../test/support/script";
import { startWatch, startWorker } from "../test/support/service";
import { showcase } from "../test/support/showcase";

const SLICES = 20;

runScript(async (interrupted) => {
  console.log("Starting Orthanc, Redis, the service and a worker on loopback.");
  const [orthanc, redis] = await Promise.all([startOrthanc(), startRedis()]);
  await orthanc.storeAll(ctSeries(SLICES));
  const [watch] = await Promise.all([
    startWatch(orthanc.url, ["--redis", redis.url, "--concurrency", "0"]),
    startWorker(orthanc.url, redis.url),
  ]);

  console.log("Storing generated objects. Their verdicts, as read back from Orthanc:\n");
  const objects = showcase();
  for (const [description, deserved, object] of objects) {
    const id = await orthanc.store(object);
    const verdict = await until(() => orthanc.tagOf(id));
    const { findings } = await watch.result(uidOf(object));
    console.log(
      `  ${verdict.padEnd(5)} ${description.padEnd(39)} ${findings.map((finding) => finding.rule).join(", ")}`.trimEnd(),
    );
    if (verdict !== deserved) throw new Error(`That should have been ${deserved}`);
  }
  await until(() => watch.settledAt(objects.length + SLICES));
  console.log(
    `\n${await watch.metric("instances_total", { verdict: "no_matrix" })} CT slices hold no matrix, and were left untagged.`,
  );
  console.log("A pass says that the matrix is well formed, not that the registration is right.\n");
  console.log(
    `  Review page  ${watch.url}/\n  Metrics      ${watch.url}/metrics\n  Orthanc      ${orthanc.url}/\n`,
  );

  if (process.argv.includes("--once")) return console.log("Done; stopping everything.");
  console.log(
    "Upload your own files to this Orthanc, or drop one on the page. Ctrl-C stops everything.",
  );
  await interrupted;
});
