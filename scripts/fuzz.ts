// The long form of the fuzz test: npm run fuzz -- [inputs for each parser] [seed]
import { TARGETS, fuzz } from "../test/support/fuzzer";
import { runScript } from "../test/support/script";

const [runs = 500_000, seed = 1] = process.argv.slice(2).map(Number);

runScript(async () => {
  for (const target of TARGETS) {
    const { outcomes, slowestMs } = await fuzz(target, runs, seed);
    console.log(
      `${target}: ${runs} inputs, no fault; slowest ${slowestMs.toFixed(0)} ms; ${JSON.stringify(outcomes)}`,
    );
  }
  console.log(`Peak memory: ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`);
});
