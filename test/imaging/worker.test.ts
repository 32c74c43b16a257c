// The image thread, as built into dist/.
import { Readable } from "node:stream";
import { invert } from "../../src/geometry/matrix4";
import { compareVolumes } from "../../src/imaging/compare";
import { ImageWorker } from "../../src/imaging/image-worker";
import { drawPlane } from "../../src/imaging/picture";
import { encode } from "../support/dicom";
import { rigid } from "../support/objects";
import { enhanced, phantomSeries } from "../support/phantom";
import { ROOT, deferred, onCleanUp, run, scratchFile } from "../support/processes";
import { fingerprint, streamOf, volumeOf } from "../support/volumes";

const POSE = rigid([5, -4, 9], [14, -12, 6]);
const [ct, mr] = [phantomSeries(), phantomSeries({ modality: "MR", pose: POSE })];
const MIB = 2 ** 20;

function start(options = {}) {
  const worker = new ImageWorker(options);
  onCleanUp(() => worker.close());
  return worker;
}

test("interleaved series give the volumes, comparison and picture of the calling thread", async () => {
  const worker = start();
  const builders = [worker.volumeBuilder(), worker.volumeBuilder()];
  for (const index of ct.keys()) {
    void builders[0].add(streamOf(encode(ct[index]), 999));
    void builders[1].add(streamOf(encode(mr[index], { syntax: "deflated" })));
  }
  const [fixed, moving] = await Promise.all(builders.map((builder) => builder.finish()));
  expect(fingerprint(fixed)).toEqual(fingerprint(await volumeOf(ct)));
  expect(fingerprint(moving)).toEqual(fingerprint(await volumeOf(mr)));
  const stored = invert(POSE);
  const comparison = await worker.compare(fixed, moving, stored);
  expect(comparison.misaligned.slip).toBe("inverse");
  expect(comparison).toEqual(compareVolumes(fixed, moving, stored));
  const [overlay, choice] = [
    { fixed, moving, stored, comparison },
    { plane: "coronal", matrix: "meant" },
  ];
  const { png } = await worker.drawPlane(overlay, choice);
  expect(Buffer.compare(png, drawPlane(overlay, choice).png)).toBe(0);
  expect((await worker.drawSheet(overlay)).width).toBeGreaterThan(1000);
});

test("an instance of many blocks arrives whole, and is read only a few blocks past its use", async () => {
  const image = enhanced(phantomSeries({ size: [300, 300, 14], spacingMm: [1, 1, 9] }));
  let [extra, closed] = [0, false];
  async function* endless() {
    try {
      yield encode(image);
      for (; ; extra++) yield Buffer.alloc(MIB);
    } finally {
      closed = true;
    }
  }
  const builder = start().volumeBuilder();
  await builder.add(endless());
  expect(closed).toBe(true);
  expect(extra).toBeLessThan(8);
  expect(fingerprint(await builder.finish())).toEqual(fingerprint(await volumeOf([image])));
});

test("a stream that breaks gives a reason, and the thread works on", async () => {
  async function* broken() {
    yield encode(ct[0]).subarray(0, 2000);
    throw Object.assign(new Error("read"), { code: "ECONNRESET" });
  }
  const worker = start();
  const builder = worker.volumeBuilder();
  await builder.add(broken());
  expect(await builder.finish()).toEqual({
    reason: "An image of the series could not be read (the connection was cut).",
  });
  expect((await volumeOf(ct, worker.volumeBuilder())).size).toEqual([48, 56, 44]);
});

test("an abort ends every call, even with a stream that has stalled", async () => {
  const abort = new AbortController();
  const builder = start({ signal: abort.signal }).volumeBuilder();
  const stalled = deferred();
  const stream = new Readable({ read: () => stalled.resolve() });
  const finished = builder.add(stream).then(() => builder.finish());
  await stalled.promise;
  abort.abort();
  expect(await finished).toEqual({ reason: "The image check was stopped before it was done." });
  const late = Readable.from([encode(ct[0])]);
  await builder.add(late);
  expect([stream.destroyed, late.destroyed]).toEqual([true, true]);
});

test.each([
  [{ heapMb: 1 }, /ran out of memory/],
  [{ silenceMs: 1 }, /gave no answer/],
])("a thread that fails under %j gives a reason", async (limits, reason) => {
  const worker = start(limits);
  await expect(volumeOf(ct, worker.volumeBuilder())).rejects.toThrow(reason);
  expect(worker.ended.reason).toMatch(reason);
});

test("a process waits for the thread's work, and not for an idle thread", async () => {
  const script = `
    const { ImageWorker } = require("./dist/src/imaging/image-worker");
    const builder = new ImageWorker().volumeBuilder();
    builder.add(fs.createReadStream(process.argv[1]));
    builder.finish().then(({ size }) => console.log(size.join()));`;
  const file = scratchFile("ct.dcm", encode(enhanced(ct)));
  const { stdout } = await run(process.execPath, ["-e", script, file], { cwd: ROOT });
  expect(stdout).toBe("48,56,44\n");
});
