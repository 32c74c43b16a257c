// npm run bench -- [part...]
import { cpus, totalmem } from "node:os";
import { cleanUp } from "../test/support/processes";
import { runScript } from "../test/support/script";
import { accuracy } from "./accuracy";
import { gigabit, longSeries, scaleOut, scans } from "./archive";
import { comparisons } from "./comparisons";
import { files } from "./files";
import { grids } from "./grids";
import { images } from "./images";
import { latency } from "./latency";
import { results } from "./results";
import { backlog } from "./synthetic";

const PARTS = {
  files,
  grids,
  scans,
  longSeries,
  comparisons,
  gigabit,
  latency,
  scaleOut,
  results,
  backlog,
  images,
  accuracy,
};

// Extra certificates triple Node's start-up time, which would flatter the ratio to a bare Node.
delete process.env.NODE_EXTRA_CA_CERTS;

runScript(async () => {
  const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
  if (chosen.some((name) => !PARTS[name]))
    throw new Error(`The parts are: ${Object.keys(PARTS).join(", ")}`);
  console.log(
    `${cpus().length} x ${cpus()[0].model}, ${(totalmem() / 2 ** 30).toFixed(0)} GiB, Node ${process.version}`,
  );
  for (const name of chosen) {
    console.log(`\n${name}`);
    await PARTS[name]();
    await cleanUp();
  }
});
