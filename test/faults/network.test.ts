// Faults of the network and of the archive lose and double nothing.
import { writeFileSync } from "node:fs";
import { SHEARED, SOUND, ct, ctSeries, registration, uidOf } from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { deferred, inParallel, scratchFile, until } from "../support/processes";
import { contentHeaders, startProxy, webOnly } from "../support/proxy";
import { seeded } from "../support/random";
import { startWatch, startWorker } from "../support/service";
import { assertKept, mixedObjects } from "../support/soak";

const FAULTS = {
  reset: ({ response }) => response.destroy(),
  stall: () => {},
  "cut body": async ({ response }, upstream) => {
    const reply = await upstream();
    response.writeHead(reply.status, {
      ...contentHeaders(reply),
      "content-length": reply.bytes.length + 1,
    });
    response.write(reply.bytes.subarray(0, reply.bytes.length >> 1), () => response.destroy());
  },
  "cut body, framed as whole": async ({ send, path }, upstream) => {
    const reply = await upstream();
    // Cut just before the registration itself, what is left is a well-formed file.
    const boundary = path.endsWith("/file") ? reply.bytes.indexOf("70000803", 0, "hex") : -1;
    send(
      reply.status,
      reply.bytes.subarray(0, boundary > 0 ? boundary : reply.bytes.length >> 1),
      contentHeaders(reply),
    );
  },
  429: ({ send }) => send(429),
  500: ({ send }) => send(500),
  503: ({ send }) => send(503),
  404: ({ send }) => send(404),
  "login page": ({ send }) =>
    send(200, "<html><form>Sign in</form></html>", { "content-type": "text/html" }),
};
const inject = async (name, ...args) => (await FAULTS[name](...args), true);

test("random network faults and an expiring token lose and double nothing", async () => {
  const below = seeded(7);
  const orthanc = await startOrthanc();
  const tokenFile = scratchFile("token", "t0");
  const names = Object.keys(FAULTS);
  const met = new Set();
  let token = "t0";
  const proxy = await startProxy(orthanc.url);
  const watch = await startWatch(proxy.url, [
    "--timeout",
    "1s",
    "--token-file",
    tokenFile,
    "--write-back",
    "tags,sr",
  ]);
  proxy.intercept = (exchange, upstream) => {
    if (proxy.seen.length % 100 === 0) writeFileSync(tokenFile, (token = `t${proxy.seen.length}`));
    if (exchange.headers.authorization !== `Bearer ${token}`)
      return met.add("401") && exchange.send(401);
    const name = names[below(10 * names.length)];
    return name && met.add(name) && inject(name, exchange, upstream);
  };
  const arrivals = mixedObjects(400, below);
  await inParallel(
    arrivals,
    2,
    async (arrival) => (arrival.id = await orthanc.store(arrival.object)),
  );
  await assertKept(orthanc, watch, arrivals, 150_000);
  expect(met.size).toBe(names.length + 1);
}, 200_000);

test.each(["orthanc", "qido"])(
  "%s: an outage of retrieval alone, of any kind, uses up no attempt (long)",
  async (source) => {
    const orthanc = await startOrthanc();
    await orthanc.store(registration());
    const proxy = await startProxy(orthanc.url);
    const watch = await startWatch(proxy.url, [
      "--source",
      source,
      "--timeout",
      "500ms",
      "--poll-interval",
      "200ms",
      "--max-attempts",
      "1",
    ]);
    await until(() => watch.settledAt(1));
    const names = Object.keys(FAULTS).filter(
      (name) => !["429", "503"].includes(name) || source === "orthanc",
    );
    for (const [i, name] of names.entries()) {
      proxy.intercept = (exchange, upstream) =>
        /\/file$|\/instances\/[\d.]+$/.test(exchange.path) && inject(name, exchange, upstream);
      await orthanc.store(registration());
      await until(async () => (await watch.call("/readyz")).status === 503);
      proxy.intercept = undefined;
      await until(() => watch.settledAt(i + 2));
    }
    expect(await watch.metric("instances_total", { verdict: "pass" })).toBe(names.length + 1);
  },
);

test("an instance that always fails is parked alone, and can be retried", async () => {
  const orthanc = await startOrthanc();
  const slices = ctSeries(40);
  const ids = await Promise.all(slices.map((slice) => orthanc.store(slice)));
  const proxy = await startProxy(
    orthanc.url,
    ({ path, send }) => path.includes(ids[7]) && send(500),
  );
  const watch = await startWatch(proxy.url, ["--max-attempts", "2"]);
  await until(() => watch.settledAt(40));
  expect(await watch.result(uidOf(slices[7]))).toMatchObject({
    verdict: "error",
    error: { code: "unavailable", message: expect.stringMatching(/2 attempts.*HTTP 500/) },
  });
  expect([
    await watch.metric("instances_total", { verdict: "no_matrix" }),
    await watch.metric("parked_tasks"),
    await watch.metric("open_errors"),
  ]).toEqual([39, 1, 1]);
  proxy.intercept = undefined;
  await watch.call(`/api/v1/results/${uidOf(slices[7])}/recheck`, { method: "POST" });
  await until(async () => (await watch.result(uidOf(slices[7]))).verdict === "no_matrix");
  expect(await watch.metric("parked_tasks")).toBe(0);
});

test.each(["in-process", "BullMQ"])(
  "%s: an instance that kills its worker is parked without its batch (long)",
  async (queue) => {
    const orthanc = await startOrthanc();
    const slices = ctSeries(30);
    const ids = await Promise.all(slices.map((slice) => orthanc.store(slice)));
    const { promise: armed, resolve: arm } = deferred();
    let restarting;
    const proxy = await startProxy(orthanc.url, async ({ path }) => {
      if (!path.includes(ids[11])) return;
      await armed;
      restarting = victim
        .stop("SIGKILL")
        .then(() => victim.start())
        .catch(() => {});
      return true;
    });
    const redis = queue === "BullMQ" && (await startRedis());
    const watch = await startWatch(
      proxy.url,
      redis ? ["--redis", redis.url, "--concurrency", "0"] : [],
      { ready: false },
    );
    const victim = redis ? await startWorker(proxy.url, redis.url) : watch;
    arm();
    await until(() => watch.settledAt(30), 200_000, 250);
    await restarting;
    expect(await watch.result(uidOf(slices[11]))).toMatchObject({
      verdict: "error",
      error: { code: "crashed" },
    });
    expect(await watch.metric("instances_total", { verdict: "error" })).toBe(1);
  },
  240_000,
);

test("an archive that refuses write-backs costs no verdict, and gets them when it relents", async () => {
  const orthanc = await startOrthanc();
  const id = await orthanc.store(registration(SHEARED));
  const proxy = await startProxy(orthanc.url, ({ method, send }) => method === "PUT" && send(403));
  const watch = await startWatch(proxy.url);
  await until(
    async () => (await watch.metric("write_backs_total", { kind: "tag", outcome: "failed" })) >= 2,
  );
  expect([
    await watch.metric("open_failures"),
    await watch.metric("write_backs_failing"),
    (await watch.call("/readyz")).status,
  ]).toEqual([1, 1, 200]);
  expect(watch.log().match(/Cannot write back/g)).toHaveLength(1);
  proxy.intercept = undefined;
  await until(async () => (await orthanc.tagOf(id)) === "fail");
});

test("throttled write-backs hold up no verdict (long)", async () => {
  const orthanc = await startOrthanc();
  await orthanc.storeAll(Array.from({ length: 6 }, () => registration(SHEARED)));
  const proxy = await startProxy(orthanc.url, ({ method, send }) => method === "PUT" && send(429));
  const watch = await startWatch(proxy.url);
  await until(async () => (await watch.metric("write_backs_failing")) > 0);
  await orthanc.store(ct({ matrix: SHEARED }));
  await until(async () => (await watch.metric("open_failures")) === 7);
  expect((await watch.call("/readyz")).status).toBe(200);
});

test("stored bytes that are unreadable give error, and block nothing", async () => {
  const orthanc = await startOrthanc();
  const broken = registration(SOUND, { manufacturer: "Broken" });
  await orthanc.storeAll([broken, registration()]);
  const proxy = await startProxy(orthanc.url, async (exchange, upstream) => {
    const reply = await upstream();
    const at = reply.bytes.includes("Broken") ? reply.bytes.indexOf("0630c600", 0, "hex") : -1;
    if (at > 0) reply.bytes.writeUInt16LE(0xfff0, at + 6);
    return webOnly(exchange) || exchange.send(reply.status, reply.bytes, contentHeaders(reply));
  });
  const watch = await startWatch(`${proxy.url}/dicom-web`);
  await until(() => watch.settledAt(2));
  expect(await watch.result(uidOf(broken))).toMatchObject({
    verdict: "error",
    error: { code: "malformed", tag: "(3006,00C6)" },
  });
});
