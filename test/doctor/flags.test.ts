// `doctor` with the flags of `watch`.
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startOrthanc } from "../support/peers";
import { scratch, scratchFile } from "../support/processes";
import { matrixwatch, startWatch } from "../support/service";

test("doctor refuses what watch would, beside a running watch, and writes nothing", async () => {
  const orthanc = await startOrthanc();
  const watch = await startWatch(orthanc.url, [], { dataDir: join(scratch(), "a #1?%") });
  const empty = scratch();
  const doctor = async (...args) => {
    const base = ["--listen", "127.0.0.1:0", "--data-dir", join(empty, "new")];
    const { status, stdout, stderr } = await matrixwatch(["doctor", ...base, ...args]);
    return `${status}\n${stdout}${stderr}`;
  };
  const own = ["--data-dir", watch.dataDir];
  const taken = ["--listen", new URL(watch.url).host];
  const damaged = scratch();
  writeFileSync(join(damaged, "ledger.db"), "not a ledger ".repeat(100));
  const cases: [string[], RegExp][] = [
    [[...own, ...taken, "--from", "now", "--limit", "0.1", "--log-level", "warn"], /^0\nnote/],
    [["--concurrency", "0", "--listen", "0.0.0.0:0"], /^1.*need a token.*need --redis/s],
    [[...taken, "--data-dir", damaged], /^1.*already in use.*Cannot read the ledger/s],
    [["--data-dir", join(scratchFile("file", ""), "data")], /^1.*is not a folder/s],
    [[...own, "--source", "qido"], /^1.*was made with --source orthanc/s],
    [["--viewer-url", "http://viewer/{uid}"], /^2.*--viewer-url has the unknown placeholder/s],
  ];
  for (const [args, expected] of cases)
    expect(await doctor(orthanc.url, ...args)).toMatch(expected);

  const files = () =>
    readdirSync(watch.dataDir).map((name) => [
      name,
      readFileSync(join(watch.dataDir, name), "hex"),
    ]);
  for (const signal of ["SIGTERM", "SIGKILL"] as const) {
    if (!watch.process.alive) await watch.start();
    await watch.stop(signal);
    const before = files();
    expect(await doctor(`${orthanc.url}/other`, ...own)).toMatch(/^1.*belongs to another archive/s);
    expect(files()).toEqual(before);
  }
  expect(readdirSync(empty)).toEqual([]);
});
