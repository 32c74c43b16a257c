// The long form of the kill test: npm run soak -- [instances] [kills] [seed] [--postgres]
import { parseArgs } from "node:util";
import { runScript } from "../test/support/script";
import { soak } from "../test/support/soak";

const { values, positionals } = parseArgs({
  options: { postgres: { type: "boolean" } },
  allowPositionals: true,
});
const [instances = 20_000, kills = 200, seed = 1] = positionals.map(Number);

runScript(async () => {
  console.log(await soak({ instances, kills, seed, pauseMs: 2500, postgres: values.postgres }));
  console.log(
    "Every instance has its right verdict and tag, is counted once, and has one SR if it failed. Each new failure and suspect is in one message.",
  );
});
