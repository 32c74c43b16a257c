// A job of several write-backs gives its slot back when the archive is slow.
import { checkBytes } from "../../src";
import { httpFor } from "../../src/archive/connect";
import { refOf } from "../../src/archive/dicomweb/dicomweb";
import { createHandler } from "../../workers/handler";
import { encode } from "../support/dicom";
import { registration } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { onCleanUp } from "../support/processes";
import { startProxy } from "../support/proxy";

afterEach(() => jest.restoreAllMocks());

test("writes go on while they are quick, and the rest is handed back after a slow one", async () => {
  const orthanc = await startOrthanc();
  const objects = [registration(), registration(), registration()];
  const keys = await Promise.all(objects.map((one) => orthanc.store(one)));
  let now = 0;
  jest.spyOn(performance, "now").mockImplementation(() => now);
  const proxy = await startProxy(orthanc.url, ({ method, path }) => {
    if (method === "PUT" && path.includes(keys[1])) now += 5000;
  });
  const http = httpFor(proxy.url, { timeout: 5000 });
  onCleanUp(() => http.close());
  const settings = {
    endpoint: { source: "orthanc", webPath: "" },
    rules: {},
    writeBack: {
      tagNumber: 4213,
      labelPrefix: "mw",
      srFrom: "fail",
      ledgerFromFirstRelease: false,
    },
  };
  const items = objects.map((object, i) => ({
    action: "write",
    kind: "tag",
    ref: { ...refOf("1", "2", "3", "REG"), key: keys[i] },
    report: checkBytes(encode(object)),
  }));
  const { outcomes } = await createHandler(http)({ settings, items }, "job");
  expect(outcomes).toEqual([{ type: "written" }, { type: "written" }]);
  const tags = await Promise.all(
    keys.map((key) => orthanc.call(`/instances/${key}/metadata/4213`)),
  );
  expect(tags.map(({ status }) => status)).toEqual([200, 200, 404]);
});
