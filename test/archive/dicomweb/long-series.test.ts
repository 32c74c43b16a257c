// A worker holds one instance of a series at a time, however long the reply is.
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { encode } from "../../support/dicom";
import { startFakeArchive } from "../../support/fake-archive";
import { peakMb } from "../../support/large";
import { SHEARED, ct, ctSeries, uid, uidOf } from "../../support/objects";
import { until } from "../../support/processes";
import { startWatch } from "../../support/service";

const SLICES = 5000;
/** The reply is 500 MB. */
const SIDE = 224;

test("a series of 5,000 slices adds under 100 MB, and its last slice is judged (long)", async () => {
  const fake = await startFakeArchive({}, ctSeries(5));
  const watch = await startWatch(fake.url, ["--source", "qido", "--poll-interval", "100ms"]);
  await until(() => watch.settledAt(5));
  const { pid } = watch.process.child;
  const before = peakMb(pid, "VmRSS");

  const place = { study: uid(), series: uid() };
  const slices = [...ctSeries(SLICES - 1, place), ct({ ...place, matrix: SHEARED })];
  function* reply() {
    for (const slice of slices) {
      const matrix = slice === slices.at(-1) && SHEARED;
      yield "--b\r\n\r\n";
      yield encode(ct({ ...place, sop: uidOf(slice), side: SIDE, matrix }));
      yield "\r\n";
    }
    yield "--b--";
  }
  const seriesPath = `/series/${place.series}`;
  fake.intercept = ({ path, response }) => {
    if (!path.endsWith(seriesPath)) return false;
    response.writeHead(200, { "content-type": "multipart/related; boundary=b" });
    pipeline(Readable.from(reply()), response).catch(() => {});
    return true;
  };
  slices.forEach(fake.add);
  await until(() => watch.settledAt(5 + SLICES));
  expect(await watch.metric("open_failures")).toBe(1);
  expect(fake.seen.filter(({ path }) => /instances\/[\d.]+/.test(path))).toHaveLength(1);
  expect(peakMb(pid) - before).toBeLessThan(100);
});
