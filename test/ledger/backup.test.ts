// Backing up a ledger that is in use.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Ledger } from "../../src/ledger/ledger";
import { onCleanUp, scratch, scratchFile } from "../support/processes";
import { releasedDataDir } from "../support/released-ledger";
import { matrixwatch } from "../support/service";

test("a ledger that is in use is backed up twice to one file, and the copy opens whole", async () => {
  const [dataDir, restored] = [releasedDataDir(), scratch()];
  const ledger = Ledger.open(dataDir);
  onCleanUp(() => ledger.close());
  for (const note of ["first", "second"]) {
    ledger.results.acknowledge(ledger.search.ids({ verdict: "warn" }, "all", 1), note);
    const { status } = await matrixwatch([
      "backup",
      join(restored, "ledger.db"),
      "--data-dir",
      dataDir,
    ]);
    expect([status, readdirSync(restored)]).toEqual([0, ["ledger.db"]]);
  }
  const copy = Ledger.open(restored);
  onCleanUp(() => copy.close());
  expect(copy.search.page({}, 100)).toEqual(ledger.search.page({}, 100));
});

test("a backup replaces neither the ledger nor another file, and needs a ledger", async () => {
  const dataDir = releasedDataDir();
  const other = scratchFile("notes.txt", "keep me");
  for (const [file, folder, cause] of [
    [join(dataDir, "ledger.db"), dataDir, /ledger itself/],
    [other, dataDir, /not a backup/],
    [scratch(), dataDir, /not a file/],
    [join(scratch(), "missing/a.db"), dataDir, /no such file or folder/],
    [join(scratch(), "a.db"), scratch(), /no ledger in .*--data-dir/],
  ]) {
    expect(await matrixwatch(["backup", file, "--data-dir", folder])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(cause),
    });
  }
  expect(readFileSync(other, "utf8")).toBe("keep me");
});
