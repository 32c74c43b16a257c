// The package works when npm builds it from a git URL.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expectItWatches, freshRepository, must } from "../support/install";
import { scratch } from "../support/processes";

test("installed from a git URL, it watches without Redis (long)", async () => {
  const project = scratch();
  writeFileSync(join(project, "package.json"), "{}");
  await must(
    "npm",
    ["install", "--prefer-offline", `git+file://${await freshRepository()}`],
    project,
  );
  expect(existsSync(join(project, "node_modules/matrixwatch/config/report.schema.json"))).toBe(
    true,
  );
  await expectItWatches(join(project, "node_modules/.bin/matrixwatch"));
}, 400_000);
