// Credentials, certificates and the manners of our requests.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { httpFor } from "../../../src/archive/connect";
import { loadSettings } from "../../../src/settings/load";
import { basic } from "../../support/http";
import { ctSeries } from "../../support/objects";
import { startOrthanc, startRedis } from "../../support/peers";
import { onCleanUp, run, scratch, scratchFile, until } from "../../support/processes";
import { startProxy, startServer } from "../../support/proxy";
import { startWatch, startWorker } from "../../support/service";

async function client(url, flags = {}) {
  const http = httpFor(url, await loadSettings(flags, ["access"], {}));
  onCleanUp(() => http.close());
  return http;
}

const echo = ({ headers, send }) => send(200, headers);

test("Basic, a fixed token and extra headers are sent, from flags or from files", async () => {
  const { url } = await startServer(echo);
  const sent = async (flags) => (await client(url, flags)).json("/");
  expect(
    await sent({ username: "a", passwordFile: scratchFile("p", "\ufeffpä ss\r\n") }),
  ).toMatchObject(basic("a", "pä ss"));
  expect(await sent({ token: "t0k", headers: ["X-Site: one", "X-Key: a:b"] })).toMatchObject({
    authorization: "Bearer t0k",
    "x-site": "one",
    "x-key": "a:b",
  });
  expect(await sent({ headersFile: scratchFile("h", "X-Key: secret\r\n") })).toMatchObject({
    "x-key": "secret",
  });
  await expect(sent({ token: "a", username: "b" })).rejects.toThrow("only one of");
});

test.each(["tokenFile", "tokenCommand"])(
  "a refused token is fetched again from --%s",
  async (key) => {
    let valid = "first";
    const path = scratchFile("token", "first\n");
    const server = await startServer(({ headers, send }) =>
      send(headers.authorization === `Bearer ${valid}` ? 200 : 401, {}),
    );
    const http = await client(server.url, { [key]: key === "tokenFile" ? path : `cat '${path}'` });
    await http.json("/");
    writeFileSync(path, (valid = "second"));
    await http.json("/");
    expect(server.seen.map(({ headers }) => headers.authorization)).toEqual([
      "Bearer first",
      "Bearer first",
      "Bearer second",
    ]);
  },
);

test("a failing token command is named without its text", async () => {
  const http = await client((await startServer(echo)).url, {
    tokenCommand: "echo hunter2 >&2; exit 3",
  });
  await expect(http.json("/")).rejects.toThrow(/^--token-command ended with status 3$/);
});

test.each(["form", "header"])(
  "OAuth gets a token with the secret in the %s, shares it, and renews it",
  async (where) => {
    let issued = 0;
    const issuer = await startServer(({ body, headers, send }) => {
      const form = new URLSearchParams(body.toString());
      const known =
        where === "form"
          ? form.get("client_secret") === "s&c"
          : headers.authorization === basic("id", "s%26c").authorization;
      const right =
        known && form.get("grant_type") === "client_credentials" && form.get("scope") === "dicom";
      return right
        ? send(200, { access_token: `t${++issued}`, expires_in: issued === 2 ? "0.001" : 3600 })
        : send(401);
    });
    let revoked = "";
    const archive = await startServer((exchange) =>
      exchange.headers.authorization === revoked ? exchange.send(401) : echo(exchange),
    );
    const flags = {
      oauthTokenUrl: issuer.url,
      oauthClientId: "id",
      oauthClientSecret: "s&c",
      oauthScope: "dicom",
    };
    const http = await client(archive.url, flags);
    await Promise.all([http.json("/"), http.json("/"), http.json("/")]);
    expect(issued).toBe(1);
    revoked = "Bearer t1";
    expect((await http.json("/")).authorization).toBe("Bearer t2");
    await until(async () => (await http.json("/")).authorization === "Bearer t3");
    await expect(
      (await client(archive.url, { ...flags, oauthClientSecret: "no" })).json("/"),
    ).rejects.toThrow("refused the client id, secret or scope");
  },
);

test("a private CA and a client certificate", async () => {
  const folder = scratch();
  const [certFile, keyFile] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  await run("openssl", [...request.split(" "), "-keyout", keyFile, "-out", certFile]);
  const [cert, key] = [readFileSync(certFile), readFileSync(keyFile)];
  const { url } = await startServer(({ send }) => send(200, "[1]"), {
    cert,
    key,
    ca: cert,
    requestCert: true,
  });
  await expect((await client(url)).json("/")).rejects.toThrow("not trusted; see --ca-file");
  await expect((await client(url, { caFile: certFile })).json("/")).rejects.toMatchObject({
    outcome: "unreachable",
  });
  expect(await (await client(url, { caFile: certFile, certFile, keyFile })).json("/")).toEqual([1]);
});

test("https to a plain port is named", async () => {
  const { url } = await startServer(echo);
  await expect((await client(url.replace("http", "https"))).json("/")).rejects.toThrow(
    "try http://",
  );
});

test("a redirect is followed within the origin, and never out of it", async () => {
  const elsewhere = await startServer(echo);
  const locations = { "/in": "/target", "/out": elsewhere.url, "/loop": "/loop" };
  const server = await startServer((exchange) =>
    locations[exchange.path]
      ? exchange.send(302, "", { location: locations[exchange.path] })
      : echo(exchange),
  );
  const http = await client(server.url, { token: "t" });
  expect(await http.json("/in")).toMatchObject({ authorization: "Bearer t" });
  await expect(http.json("/out")).rejects.toThrow("another origin");
  await expect(http.json("/loop")).rejects.toThrow("only with redirects");
  expect(elsewhere.seen).toEqual([]);
});

test.each([429, 503])("%i is retried, and not before Retry-After", async (status) => {
  const times = [];
  const server = await startServer(({ send }) =>
    times.push(Date.now()) === 1 ? send(status, "", { "retry-after": "1" }) : send(200, {}),
  );
  await (await client(server.url)).json("/");
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(990);
});

test.each([
  ["silence", () => {}, "no answer for 0.2 s"],
  ["a stalled body", ({ response }) => response.writeHead(200).write("[1,"), "no answer for 0.2 s"],
  [
    "a cut body",
    ({ response }) =>
      response.writeHead(200, { "content-length": 99 }).write("[1,", () => response.destroy()),
    "connection was cut",
  ],
  [
    "a declared 1 GiB",
    ({ response }) => response.writeHead(200, { "content-length": 2 ** 30 }).write("["),
    "limit of 64 MiB",
  ],
])("%s ends with its cause", async (_, handle, cause) => {
  // On a busy machine, a short time-out would come before any other cause.
  const flags = cause.startsWith("no answer") ? { timeout: "200ms" } : {};
  const http = await client((await startServer(handle)).url, flags);
  await expect(http.json("/")).rejects.toThrow(cause);
});

test("an endless JSON reply is cut at the limit", async () => {
  const server = await startServer(({ response }) => {
    const pump = () => response.write(Buffer.alloc(1 << 20, " "));
    response.on("drain", pump);
    pump();
  });
  await expect((await client(server.url)).json("/")).rejects.toThrow("limit of 64 MiB");
});

test("the watch's cap on requests holds across all its workers", async () => {
  const [orthanc, redis] = await Promise.all([startOrthanc(), startRedis()]);
  await orthanc.storeAll(ctSeries(60));
  // The first read can be late for its turn, but no turn is booked before the studies are listed.
  let listedAt, lastReadAt;
  const proxy = await startProxy(orthanc.url, ({ path }) => {
    if (path.startsWith("/studies?expand")) listedAt ??= Date.now();
    if (path.endsWith("/file")) lastReadAt = Date.now();
  });
  await Promise.all([startWorker(proxy.url, redis.url), startWorker(proxy.url, redis.url)]);
  const watch = await startWatch(proxy.url, [
    "--redis",
    redis.url,
    "--max-requests-per-second",
    "20",
  ]);
  await until(() => watch.settledAt(60));
  // Three processes at the cap each would need one second; a slow machine only makes it longer.
  expect(lastReadAt - listedAt).toBeGreaterThan(2500);
});
