// A job names an Orthanc instance by a shortened ref, which must serve as well as the whole one.
import { httpFor } from "../../../src/archive/connect";
import { indexInstances } from "../../../src/archive/orthanc/listing";
import { Orthanc } from "../../../src/archive/orthanc/orthanc";
import { SELECTION } from "../../../src/rules/attributes";
import { SHEARED, ct, registration } from "../../support/objects";
import { startOrthanc } from "../../support/peers";
import { onCleanUp } from "../../support/processes";
import { startProxy } from "../../support/proxy";

test.each([false, true])("both refs cause the same requests; labels: %s", async (labels) => {
  const orthanc = await startOrthanc({ labels });
  const objects = [registration(), ct({ side: 300, matrix: SHEARED })];
  const ids = await Promise.all(objects.map((one) => orthanc.store(one)));
  const proxy = await startProxy(orthanc.url);
  const http = httpFor(proxy.url, { timeout: 5000 });
  onCleanUp(() => http.close());
  const archive = new Orthanc(http);
  const refs = (await indexInstances(archive, ids)).map(({ ref }) => ref);
  await archive.ping();
  const use = async (ref) => {
    proxy.seen.length = 0;
    const answers = [await archive.metadata(ref), await archive.read(ref, SELECTION)];
    const missing = await archive.missing([ref]);
    return [answers, missing, archive.urlOf(ref), proxy.seen.map(({ path }) => path)];
  };
  expect(refs).toHaveLength(2);
  for (const ref of refs) {
    const short = archive.shorten(ref);
    expect(await use(short)).toEqual(await use(ref));
    expect(JSON.stringify(short).length).toBeLessThan(JSON.stringify(ref).length / 2);
  }
});
