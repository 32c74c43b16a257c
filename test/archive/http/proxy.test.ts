// Reaching an archive or a webhook through a forward proxy.
import { readFileSync } from "node:fs";
import { httpFor } from "../../../src/archive/connect";
import { proxiesIn } from "../../../src/archive/http/proxy-variables";
import { makeCertificate } from "../../support/certificate";
import { startFakeArchive } from "../../support/fake-archive";
import { startForwardProxy } from "../../support/forward-proxy";
import { ctSeries } from "../../support/objects";
import { freePort, onCleanUp, scratch, until } from "../../support/processes";
import { startProxy, startServer } from "../../support/proxy";
import { matrixwatch } from "../../support/service";
import { startWebhookReceiver } from "../../support/webhook-receiver";

const NONE = { https_proxy: "", http_proxy: "", no_proxy: "", NO_PROXY: "" };
const both = (url) => ({ ...NONE, HTTPS_PROXY: url, HTTP_PROXY: url });
const echo = ({ headers, send }) => send(200, headers);

async function certificate(names?: string) {
  const { certFile, keyFile } = await makeCertificate(names);
  const tls = { cert: readFileSync(certFile), key: readFileSync(keyFile) };
  return { caFile: certFile, certFile, keyFile, tls };
}

function client(url, env, options = {}) {
  const replaced = jest.replaceProperty(process, "env", env);
  const http = httpFor(url, { timeout: 20_000, proxyFromEnv: true, ...options });
  replaced.restore();
  onCleanUp(() => http.close());
  return http;
}

test.each([
  ["*", "https://pacs.example", true],
  ["a.example, PACS.example", "https://pacs.example.", true],
  ["example", "https://pacs.example", true],
  [".example", "https://pacs.example", true],
  ["*.example", "https://pacs.example", true],
  ["acs.example", "https://pacs.example", false],
  ["pacs.example:443", "https://pacs.example", true],
  ["pacs.example:8443", "https://pacs.example", false],
  ["192.0.2.0/24", "https://192.0.2.7", true],
  ["192.0.2.0/30", "https://192.0.2.7", false],
  ["192.0.2.0/99", "https://192.0.2.7", false],
  ["2.7", "https://192.0.2.7", false],
  ["::1", "https://[::1]:8042", true],
  ["[::1]:8042", "https://[::1]:8042", true],
  ["2001:db8::/32", "https://[2001:db8::5]", true],
  [" , ", "https://localhost", false],
])("NO_PROXY=%s and %s: direct is %s", (NO_PROXY, url, direct) => {
  const proxy = proxiesIn({ HTTPS_PROXY: "proxy.example:3128", NO_PROXY })(new URL(url));
  expect(proxy?.port).toBe(direct ? undefined : 3128);
});

test("each scheme has its own variable, and lower case wins", () => {
  const choose = proxiesIn({ HTTPS_PROXY: "http://a.example", https_proxy: "https://b.example" });
  expect(choose(new URL("https://pacs.example"))).toMatchObject({ host: "b.example", port: 443 });
  expect(choose(new URL("http://pacs.example"))).toBeUndefined();
});

test.each(["socks5://me:secret@proxy.example", "http://me:12/secret@proxy.example", "a b:secret"])(
  "%s is refused without being repeated",
  (http_proxy) => {
    expect(() => proxiesIn({ http_proxy })).toThrow(/^http_proxy must have the form (?!.*secret)/);
  },
);

test.each(["http", "https"])("an %s:// proxy carries both schemes", async (scheme) => {
  const { caFile, tls } = await certificate();
  const proxy = await startForwardProxy(scheme === "https" ? tls : undefined);
  const [secure, plain] = [await startServer(echo, tls), await startServer(echo)];
  const tunnelled = client(secure.url, both(proxy.url), { caFile, token: "t0k" });
  expect(await tunnelled.json("/a")).not.toHaveProperty("proxy-authorization");
  expect(await tunnelled.json("/b")).toMatchObject({ authorization: "Bearer t0k" });
  await client(plain.url, both(proxy.url), { caFile }).json("/c?d=1");
  expect(proxy.seen.map(({ method, target }) => `${method} ${target}`)).toEqual([
    `CONNECT ${new URL(secure.url).host}`,
    `GET ${plain.url}/c?d=1`,
  ]);
  expect(proxy.seen[0].headers).not.toHaveProperty("authorization");
});

test("the archive's certificate is checked inside the tunnel, and ours is shown there", async () => {
  const { tls, ...files } = await certificate();
  const other = await certificate("DNS:other.example");
  const env = both((await startForwardProxy()).url);
  const { url } = await startServer(echo, { ...tls, ca: tls.cert, requestCert: true });
  await client(url, env, files).json("/");
  await expect(client(url, env).json("/")).rejects.toThrow("certificate is not trusted");
  const misnamed = await startServer(echo, other.tls);
  await expect(client(misnamed.url, env, { caFile: other.caFile }).json("/")).rejects.toThrow(
    "altnames",
  );
});

test("no proxy is used without the setting, or for a host in no_proxy", async () => {
  const [proxy, server] = [await startForwardProxy(), await startServer(echo)];
  await client(server.url, both(proxy.url), { proxyFromEnv: undefined }).json("/");
  await client(server.url, { ...both(proxy.url), no_proxy: "127.0.0.1" }).json("/");
  expect([server.seen.length, proxy.seen.length]).toEqual([2, 0]);
});

test("a proxy's faults are named as the proxy's, and count as outages", async () => {
  const { caFile, tls } = await certificate();
  const proxy = await startForwardProxy();
  const [secure, plain] = [await startServer(echo, tls), await startServer(echo)];
  const fails = (url, through, outcome, words, timeout = 20_000) =>
    expect(client(url, both(through), { caFile, timeout }).json("/")).rejects.toMatchObject({
      outcome,
      message: expect.stringMatching(`^the proxy in HTTPS?_PROXY ${words}`),
    });
  for (const { url } of [secure, plain]) {
    await fails(url, proxy.url.replace("me:", "you:"), "unreachable", "refused the credentials");
    await fails(url, `127.0.0.1:${await freePort()}`, "unreachable", ".* connection refused");
  }
  proxy.fault = 403;
  await fails(secure.url, proxy.url, "unreachable", "does not allow");
  proxy.fault = "silence";
  await fails(secure.url, proxy.url, "timeout", "gave no answer", 200);
  await expect(client(plain.url, both(proxy.url), { timeout: 200 }).json("/")).rejects.toThrow(
    /no answer/,
  );

  const [waiting, before] = [client(secure.url, both(proxy.url)), proxy.seen.length];
  const cut = expect(waiting.json("/")).rejects.toThrow("was cut");
  await until(() => proxy.seen.length > before);
  waiting.close();
  await cut;
});

test("doctor and scan reach the archive, the token endpoint and the webhook through it", async () => {
  const { caFile, tls } = await certificate();
  const proxy = await startForwardProxy();
  const fake = await startFakeArchive({}, ctSeries(2));
  const archive = await startProxy(new URL(fake.url).origin, undefined, tls);
  const oauth = await startServer(({ send }) => send(200, { access_token: "t" }), tls);
  const receiver = await startWebhookReceiver(tls);
  const access = [
    ...[`${archive.url}/rs`, "--proxy-from-env", "--ca-file", caFile],
    ...["--oauth-token-url", oauth.url, "--oauth-client-id", "a", "--oauth-client-secret", "b"],
  ];
  const local = ["--data-dir", scratch(), "--listen", `127.0.0.1:${await freePort()}`];
  const doctor = ["doctor", ...access, ...local, ...receiver.flags, "--send-test"];
  const tunnels = () => new Set(proxy.seen.splice(0).map(({ target }) => target));
  const hostsOf = (...servers) => new Set(servers.map(({ url }) => new URL(url).host));

  const well = await matrixwatch(doctor, { env: both(proxy.url) });
  expect(well).toMatchObject({ status: 0, stdout: expect.stringContaining("in HTTPS_PROXY") });
  expect(tunnels()).toEqual(hostsOf(archive, oauth, receiver));
  expect((await matrixwatch(["scan", ...access], { env: both(proxy.url) })).status).toBe(0);
  expect(tunnels()).toEqual(hostsOf(archive, oauth));

  const refused = await matrixwatch(doctor, { env: both(proxy.url.replace("me:", "you:")) });
  expect(refused.stdout).toMatch(/problem +connection .*proxy in HTTPS_PROXY refused the cred/);
  expect(refused.stdout).toMatch(/problem +webhook .*the proxy/);
  expect(refused.stdout + refused.stderr).not.toContain("w0rd");
});
