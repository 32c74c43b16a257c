// The server answers monitoring by itself, and loads the page and the API at their first use.
import dns from "node:dns/promises";
import { connect } from "node:net";
import { listen } from "../../src/web/listen";
import { encode } from "../support/dicom";
import { startFakeArchive } from "../support/fake-archive";
import { request } from "../support/http";
import { SHEARED, registration } from "../support/objects";
import { onCleanUp, scratchFile, until } from "../support/processes";
import { startWatch } from "../support/service";

const PROBES = ["/metrics", "/healthz", "/readyz"];
const FASTIFY_FAILS_ONCE = `
  const Module = require("node:module");
  const load = Module._load;
  let tries = 0;
  Module._load = (name, ...rest) => {
    if (name === "fastify" && ++tries === 1) throw new Error("too many open files");
    return load(name, ...rest);
  };`;

const watchOfNothing = async (env = {}) => startWatch((await startFakeArchive()).url, [], { env });

test("monitoring needs no Fastify, and a page that could not be loaded is tried again", async () => {
  const NODE_OPTIONS = `--require ${scratchFile("preload.cjs", FASTIFY_FAILS_ONCE)}`;
  const watch = await watchOfNothing({ NODE_OPTIONS });
  for (const path of PROBES) expect((await watch.call(path)).status).toBe(200);
  const { status, json } = await watch.call("/api/v1/results");
  expect([status, json]).toEqual([500, { error: "Internal error; see the log" }]);
  expect((await watch.call("/api/v1/results")).status).toBe(200);
  await until(() => watch.log().includes("Cannot answer a request: too many open files"));
});

test("requests that arrive while the API loads are all answered, uploads too", async () => {
  const watch = await watchOfNothing();
  const body = encode(registration(SHEARED));
  const [upload, page, list] = await Promise.all([
    watch.call("/api/v1/check", { method: "POST", body }),
    watch.call("/"),
    watch.call("/api/v1/results"),
  ]);
  expect([upload.json.verdict, page.status, list.status]).toEqual(["fail", 200, 200]);
});

test("the routes of monitoring take GET and HEAD, with any query, and have the page's headers", async () => {
  const watch = await watchOfNothing();
  const { headers } = await watch.call("/");
  const shared = {
    "content-security-policy": headers["content-security-policy"],
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
  };
  for (const path of PROBES) {
    const type = path === "/metrics" ? "text/plain; version=0.0.4" : "application/json";
    expect(await watch.call(`${path}?from=probe`)).toMatchObject({
      status: 200,
      headers: { ...shared, "content-type": `${type}; charset=utf-8` },
    });
    expect(await watch.call(path, { method: "HEAD" })).toMatchObject({ status: 200, text: "" });
    expect((await watch.call(path, { method: "POST" })).status).toBe(404);
    expect((await watch.call(`${path}/more`)).status).toBe(404);
  }
});

test.each([
  [400, "Bad Request", "this is not HTTP\r\n\r\n"],
  [
    431,
    "Request Header Fields Too Large",
    `GET / HTTP/1.1\r\ncookie: ${"x".repeat(17_000)}\r\n\r\n`,
  ],
])("a request that cannot be read gets %i, as JSON", async (statusCode, error, sent) => {
  const listener = await listen({ host: "127.0.0.1", port: 0 }, (_, reply) => reply.end());
  onCleanUp(() => listener.close());
  const socket = connect(Number(new URL(listener.url).port), "127.0.0.1");
  socket.write(sent);
  const [head, body] = (await socket.toArray()).join("").split("\r\n\r\n");
  expect(head).toContain(`HTTP/1.1 ${statusCode} ${error}`);
  expect(JSON.parse(body)).toEqual({ error, message: expect.any(String), statusCode });
});

test("localhost is served on each of its addresses that can be opened", async () => {
  // An address that is given twice cannot be opened the second time.
  const all = ["127.0.0.2", "127.0.0.2", "127.0.0.3"].map((address) => ({ address, family: 4 }));
  const lookup = jest.spyOn(dns, "lookup").mockResolvedValue(all);
  onCleanUp(() => lookup.mockRestore());
  const listener = await listen({ host: "localhost", port: 0 }, (_, reply) => reply.end("here"));
  onCleanUp(() => listener.close());
  for (const host of ["localhost", "127.0.0.2", "127.0.0.3"])
    expect((await request(listener.url.replace("localhost", host))).text).toBe("here");
});
