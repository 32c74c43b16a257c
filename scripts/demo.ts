// A private Orthanc and Redis, the service and one worker, with some objects to judge.
import { faultyRules } from "../src/report/report";
import { heads } from "../test/support/heads";
import { uidOf } from "../test/support/objects";
import { startOrthanc, startRedis } from "../test/support/peers";
import { until } from "../test/support/processes";
import { runScript } from "../test/support/script";
import { startWatch, startWorker } from "../test/support/service";
import { showcase } from "../test/support/showcase";

const HEAD = { size: [112, 128, 72], spacingMm: [1.9, 1.9, 3] };
const FLAGS = ["--concurrency", "0", "--images", "--context-delay", "1s"];

runScript(async (interrupted) => {
  console.log("Starting Orthanc, Redis, the service and a worker on loopback.");
  const [orthanc, redis] = await Promise.all([startOrthanc(), startRedis()]);
  const { images, inverse } = heads(HEAD, {
    manufacturer: "Example Medical",
    model: "FusionStation",
    version: "4.2",
  });
  await orthanc.storeAll(images);
  const [watch] = await Promise.all([
    startWatch(orthanc.url, ["--redis", redis.url, ...FLAGS]),
    startWorker(orthanc.url, redis.url),
  ]);

  console.log("Storing generated objects. Their verdicts, as read back from Orthanc:\n");
  const objects = [
    ...showcase(),
    ["an MR on a CT, stored as its inverse", "warn", inverse] as const,
  ];
  for (const [description, deserved, object] of objects) {
    const id = await orthanc.store(object);
    // The pixels are compared after the first verdict.
    await until(async () => (await orthanc.tagOf(id)) === deserved);
    const result = await watch.result(uidOf(object));
    const rules = faultyRules(result).join(", ");
    console.log(`  ${result.verdict.padEnd(5)} ${description.padEnd(39)} ${rules}`.trimEnd());
  }
  await until(
    async () => (await watch.metric("instances_total", { verdict: "no_matrix" })) === images.length,
  );
  console.log(`\n${images.length} CT and MR slices hold no matrix, and were left untagged.`);
  console.log("A pass says that no fault was found. It does not prove a registration right.\n");
  console.log(
    `  Review page  ${watch.url}/\n  Overlay      ${watch.url}/result?uid=${uidOf(inverse)}\n  Metrics      ${watch.url}/metrics\n  Orthanc      ${orthanc.url}/\n`,
  );

  if (process.argv.includes("--once")) return console.log("Done; stopping everything.");
  console.log(
    "Upload your own files to this Orthanc, or drop one on the page. Ctrl-C stops everything.",
  );
  await interrupted;
});
