// The demo runs, and leaves nothing running.
import { request } from "../support/http";
import { ROOT, launch, run, until } from "../support/processes";

const DEMO = ["--import", "tsx", "scripts/demo.ts"];

test("the demo prints verdicts from Orthanc, and ends by itself with --once", async () => {
  const { status, stdout } = await run(process.execPath, [...DEMO, "--once"], { cwd: ROOT });
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(
      /pass +a sound rigid[^]*fail +a shear labelled RIGID +not-orthonormal\n +warn +an MR on a CT.* misaligned/,
    ),
  ]);
});

test("Ctrl-C stops all that the demo started (long)", async () => {
  const demo = launch(process.execPath, DEMO, { cwd: ROOT });
  await until(() => demo.stdout.includes("Ctrl-C"));
  const urls = demo.stdout.match(/http:\S+/g);
  const answering = async () =>
    (await Promise.allSettled(urls.map((url) => request(url)))).filter(
      ({ status }) => status === "fulfilled",
    ).length;
  expect(await answering()).toBe(4);
  expect([await demo.stop("SIGINT"), await answering()]).toEqual([0, 0]);
});
