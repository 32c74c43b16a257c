// The JSON API and its guard.
import Ajv from "ajv";
import { encode } from "../support/dicom";
import { basic } from "../support/http";
import {
  IMPRECISE,
  MIRRORED,
  SHEARED,
  SOUND,
  registration,
  seriesOf,
  studyOf,
  uidOf,
} from "../support/objects";
import { startOrthanc } from "../support/peers";
import { until } from "../support/processes";
import { startWatch } from "../support/service";

const sheared = registration(SHEARED, { manufacturer: "A" });
const mirrored = registration(MIRRORED, { manufacturer: "B", model: "Two" });
const [imprecise, sound] = [registration(IMPRECISE), registration(SOUND)];

async function start(args = []) {
  const orthanc = await startOrthanc({ OverwriteInstances: true });
  const watch = await startWatch(orthanc.url, ["--poll-interval", "50ms", ...args]);
  for (const [i, object] of [sheared, mirrored, imprecise, sound].entries()) {
    await orthanc.store(object);
    await until(() => watch.settledAt(i + 1));
  }
  return { orthanc, watch };
}

describe("reading", () => {
  let watch;
  beforeAll(async () => {
    ({ watch } = await start(["--max-upload-mib", "1"]));
  });

  test.each([
    ["", [sound, imprecise, mirrored, sheared]],
    ["verdict=&limit=&cursor=", [sound, imprecise, mirrored, sheared]],
    ["verdict=fail", [mirrored, sheared]],
    ["rule=reflection", [mirrored]],
    ["manufacturer=B&model=Two&verdict=fail", [mirrored]],
    ["state=open&origin=live", [imprecise, mirrored, sheared]],
    [`uid=${studyOf(sound)}`, [sound]],
    [`uid=${seriesOf(sheared)}&rule=not-orthonormal`, [sheared]],
    ["since=2020-01-01&until=2999-01-01&verdict=warn", [imprecise]],
    ["until=2020-01-01", []],
    ["since=2999-01-01T00:00:00Z", []],
  ])("filter %#", async (query, objects) => {
    expect(
      (await watch.call(`/api/v1/results?${query}`)).json.results.map((r) => r.sopInstanceUid),
    ).toEqual(objects.map(uidOf));
  });

  test("pages follow one another to the end", async () => {
    const first = (await watch.call("/api/v1/results?limit=3")).json;
    const second = (await watch.call(`/api/v1/results?limit=3&cursor=${first.next}`)).json;
    expect([
      first.results.length,
      second.results.map((r) => r.sopInstanceUid),
      second.next,
    ]).toEqual([3, [uidOf(sheared)], null]);
  });

  test.each([
    ["/api/v1/results?verdict=bad", {}, 400, /verdict/],
    ["/api/v1/results?verdit=fail", {}, 400, /verdit/],
    ["/api/v1/results?since=yesterday", {}, 400, /since/],
    ["/api/v1/results/1.2.3", {}, 404, /No result/],
    ["/api/v1/results/acknowledge", { body: { note: "all" } }, 400, /filter/],
    [`/api/v1/results/${uidOf(sheared)}/acknowledge`, { body: "{" }, 400, /not valid JSON/],
    [`/api/v1/results/${uidOf(sound)}/acknowledge`, { body: {} }, 409, /nothing to acknowledge/],
    ["/api/v1/check", { body: Buffer.alloc(2 << 20) }, 413, /limit of 1 MiB/],
    [
      "/api/v1/check",
      { body: Buffer.alloc(2 << 20), headers: { "transfer-encoding": "chunked" } },
      413,
      /limit of 1 MiB/,
    ],
  ])("a wrong request is refused with its cause %#", async (path, options, status, cause) => {
    const reply = await watch.call(path, options);
    expect([reply.status, reply.json.error]).toEqual([status, expect.stringMatching(cause)]);
  });

  test("a file is checked without being stored or counted", async () => {
    const object = registration(SHEARED);
    const { json } = await watch.call("/api/v1/check", {
      body: encode(object),
      headers: { "content-type": "application/dicom" },
    });
    expect(json).toMatchObject({ verdict: "fail", sopInstanceUid: uidOf(object) });
    expect([await watch.result(uidOf(object)), await watch.settledAt(4)]).toEqual([null, true]);
  });

  test("every route of the OpenAPI description answers as described", async () => {
    const { watch } = await start();
    const { paths, components } = (await watch.call("/api/v1/openapi.json")).json;
    const bodies = {
      "/api/v1/check": encode(sound),
      "/api/v1/notify": { studyInstanceUid: "1.2" },
      "/api/v1/results/acknowledge": { filter: {} },
      "/api/v1/results/unacknowledge": { filter: {} },
      "/api/v1/results/recheck": { filter: {} },
    };
    for (const [path, operations] of Object.entries(paths)) {
      const [[method, { responses }]] = Object.entries(operations);
      const reply = await watch.call(path.replace("{sopInstanceUid}", uidOf(sheared)), {
        method,
        body: bodies[path],
      });
      // This watch runs without --images.
      const status = path.includes("/overlay") ? "4XX" : reply.status;
      const { schema = {} } =
        responses[status].content[reply.headers["content-type"].split(";")[0]];
      const validate = new Ajv({ strict: false }).compile({ ...schema, components });
      expect([
        path,
        validate(schema.type || schema.$ref ? reply.json : null) || validate.errors,
      ]).toEqual([path, true]);
    }
    expect(Object.keys(paths)).toHaveLength(18);
  });
});

test("an acknowledgement lasts through a restart and the same failure, and a different one reopens", async () => {
  const { orthanc, watch } = await start();
  const uid = uidOf(sheared);
  const { json } = await watch.call(`/api/v1/results/${uid}/acknowledge`, {
    body: { note: "Told the vendor" },
  });
  expect(json).toMatchObject({
    open: false,
    acknowledgement: { note: "Told the vendor", at: expect.stringMatching(/^20.*Z$/) },
  });
  await watch.stop("SIGKILL");
  await watch.start();
  expect((await watch.call(`/api/v1/results/${uid}/recheck`, { method: "POST" })).status).toBe(202);
  await until(() => watch.settledAt(4));
  await orthanc.store(sheared);
  await until(() => watch.settledAt(5));
  expect([(await watch.result(uid)).acknowledgement, await watch.metric("open_failures")]).toEqual([
    json.acknowledgement,
    1,
  ]);

  await orthanc.store(
    registration(MIRRORED, { sop: uid, study: studyOf(sheared), series: seriesOf(sheared) }),
  );
  await until(() => watch.settledAt(6));
  expect(await watch.result(uid)).toMatchObject({
    open: true,
    acknowledgement: null,
    earlierAcknowledgements: [json.acknowledgement],
  });
  expect(await watch.metric("failures_opened_total")).toBe(3);

  const bulk = await watch.call("/api/v1/results/acknowledge", {
    body: { filter: { rule: "reflection" }, note: "Known" },
  });
  expect([
    bulk.json,
    await watch.metric("open_failures"),
    (await watch.result(uidOf(imprecise))).open,
  ]).toEqual([{ acknowledged: 2 }, 0, true]);
});

describe("access", () => {
  let watch;
  const token = { authorization: "Bearer s3cret" };
  beforeAll(async () => {
    watch = await startWatch(
      (await startOrthanc()).url,
      ["--allowed-hosts", "review.example.org", "--public-url", "https://linked.example.org/mw"],
      { env: { MATRIXWATCH_API_TOKEN: "s3cret" } },
    );
  });

  test.each([
    [{}, 401],
    [{ authorization: "Bearer wrong" }, 401],
    [token, 200],
    [{ ...token, host: "linked.example.org" }, 200],
    [basic("anyone", "s3cret"), 200],
    [{ ...token, host: "review.example.org", origin: "https://review.example.org" }, 200],
    [{ ...token, host: "rebound.example.com" }, 403],
    [{ ...token, host: "127.0.0.1.example.com" }, 403],
    [{ ...token, origin: "http://other.example.com" }, 403],
    [{ ...token, origin: "http://127.0.0.1:1" }, 403],
    [{ ...token, origin: "null" }, 403],
    [{ ...token, "sec-fetch-site": "cross-site", "sec-fetch-dest": "script" }, 403],
  ])("%j gets %i", async (headers, status) => {
    const replies = [
      await watch.call("/", { headers }),
      await watch.call("/%61pi/v1/results", { headers }),
      await watch.call("/api/v1/results/acknowledge", { headers, body: { filter: {} } }),
    ];
    expect(replies.map((reply) => reply.status)).toEqual([status, status, status]);
  });

  test("a link from another site opens the page, and metrics and health need nothing", async () => {
    expect(
      (
        await watch.call("/", {
          headers: { ...token, "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" },
        })
      ).status,
    ).toBe(200);
    for (const path of ["/metrics", "/healthz", "/readyz"])
      expect((await watch.call(path, { headers: { host: "matrixwatch:9213" } })).status).toBe(200);
  });
});
