// The page behind a real nginx: Acknowledge works in the usual set-ups, and only from the page.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { startBrowser } from "../support/browser";
import { makeCertificate } from "../support/certificate";
import { encode } from "../support/dicom";
import { basic, request } from "../support/http";
import { startNginx } from "../support/nginx";
import { SHEARED, registration, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { ROOT, freePort, scratchFile, until } from "../support/processes";
import { startServer } from "../support/proxy";
import { startWatch } from "../support/service";

const NAME = "matrixwatch.example.org";
const HOST_LINES = { $http_host: "$&", $host: "proxy_set_header Host $host;", bare: "" };
const SET_UPS = Object.keys(HOST_LINES).flatMap((host) =>
  ["https", "http"].flatMap((scheme) =>
    ["/", "/matrixwatch/"].map((path) => ({ host, scheme, path, port: 0 })),
  ),
);
/** Plain http on a port that --allowed-hosts does not list. */
const UNLISTED = ["$host", "bare"].map((host) => ({ host, scheme: "http", path: "/", port: 0 }));
const ALL = [...SET_UPS, ...UNLISTED];

let orthanc, watch, certificate;

/** The shipped file, with this machine's ports and files, and the set-up's own differences. */
function configFor({ host, scheme, path, port }) {
  const changes = [
    ["listen 443 ssl;", `listen 127.0.0.1:${port}${scheme === "https" ? " ssl" : ""};`],
    ["/etc/ssl/certs/matrixwatch.pem", certificate.certFile],
    ["/etc/ssl/private/matrixwatch.key", certificate.keyFile],
    ["http://127.0.0.1:9213", watch.url],
    ["location / {", `location ${path} {`],
    ["proxy_set_header Host $http_host;", HOST_LINES[host]],
  ];
  return changes.reduce(
    (text, [from, to]) => (expect(text).toContain(from), text.replace(from, to)),
    readFileSync(join(ROOT, "config/nginx/matrixwatch.conf"), "utf8"),
  );
}

beforeAll(async () => {
  [orthanc, certificate] = await Promise.all([startOrthanc(), makeCertificate(`DNS:${NAME}`)]);
  for (const setUp of ALL) setUp.port = await freePort();
  const listed = SET_UPS.filter(({ host, scheme }) => scheme === "http" && host !== "$http_host");
  const names = [NAME, ...listed.map(({ port }) => `${NAME}:${port}`)];
  watch = await startWatch(orthanc.url, [
    "--allowed-hosts",
    names.join(),
    "--poll-interval",
    "100ms",
  ]);
  await startNginx(ALL.map(configFor).join("\n"), UNLISTED[0].port);
});

async function newFailure() {
  const object = registration(SHEARED);
  await orthanc.store(object);
  await until(() => watch.result(uidOf(object)));
  return uidOf(object);
}

const originOf = ({ scheme, port }, name = NAME) => `${scheme}://${name}:${port}`;
const isOpen = async (uid) => (await watch.result(uid)).open;

/** Posts as a browser does, which sends Sec-Fetch-Site over https but not over plain http. */
async function post(
  setUp,
  route,
  {
    name = NAME,
    origin = originOf(setUp, name),
    site = "same-origin",
    body = Buffer.from("note=seen"),
    type = "application/x-www-form-urlencoded",
  } = {},
) {
  const secure = setUp.scheme === "https";
  const headers = {
    host: `${name}:${setUp.port}`,
    origin,
    "content-type": type,
    ...(secure && { "sec-fetch-site": site }),
  };
  const options = {
    method: "POST",
    headers,
    agent: false,
    servername: NAME,
    ca: readFileSync(certificate.certFile),
  };
  const url = originOf(setUp, "127.0.0.1") + setUp.path + route;
  const [reply] = await once((secure ? https : http).request(url, options).end(body), "response");
  const text = Buffer.concat(await reply.toArray()).toString();
  return { status: reply.statusCode, location: reply.headers.location, text };
}

test.each(SET_UPS)(
  "Host $host over $scheme at $path takes the page's own Acknowledge alone",
  async (setUp) => {
    const uid = await newFailure();
    const route = `acknowledge?uid=${uid}`;
    const strangers = [
      { origin: `${setUp.scheme}://other.example.com`, site: "cross-site" },
      { origin: `${setUp.scheme}://${NAME}:8042`, site: "same-site" },
      { origin: "null", site: "cross-site" },
      // Over https, a browser stops a rebound name at the certificate.
      ...(setUp.scheme === "http" ? [{ name: "rebound.example.com" }] : []),
    ];
    for (const stranger of strangers) expect((await post(setUp, route, stranger)).status).toBe(403);
    expect(await isOpen(uid)).toBe(true);
    const { status, location } = await post(setUp, route);
    const base = originOf(setUp) + setUp.path;
    expect([status, new URL(location, base + route).href, await isOpen(uid)]).toEqual([
      303,
      `${base}result?uid=${uid}&acknowledged=1`,
      false,
    ]);
  },
);

test.each(UNLISTED)(
  "Host $host over http on an unlisted port is refused with the fix",
  async (setUp) => {
    expect(await post(setUp, "acknowledge?uid=1")).toMatchObject({
      status: 403,
      text: expect.stringContaining(`add ${NAME}:${setUp.port} to --allowed-hosts`),
    });
  },
);

test.each([
  ["127.0.0.1:9213", `http://${NAME}`, undefined, 200],
  ["127.0.0.1:9213", "http://localhost:8080", "same-origin", 200],
  ["127.0.0.1:9213", "https://unlisted.example.org", "same-origin", 200],
  ["127.0.0.1:9213", "http://rebound.example.com", "same-origin", 403],
  ["127.0.0.1:9213", `http://${NAME}`, "cross-site", 403],
  ["localhost", "http://localhost:8042", "same-site", 403],
  [`${NAME}:9213`, `http://${NAME}`, undefined, 403],
])("Host %s with Origin %s and Sec-Fetch-Site %s gets %i", async (host, origin, site, status) => {
  const headers = { host, origin, ...(site && { "sec-fetch-site": site }) };
  expect((await watch.call("/api/v1/status", { headers })).status).toBe(status);
});

test("the shipped file lets through an upload above nginx's usual limit of 1 MiB", async () => {
  const body = encode([...registration(SHEARED), [0x7fe00010, "OB", Buffer.alloc(2 << 20)]]);
  expect(body.length).toBeGreaterThan(2 << 20);
  const { status, text } = await post(SET_UPS[0], "api/v1/check", {
    body,
    type: "application/dicom",
  });
  expect([status, JSON.parse(text).verdict]).toEqual([200, "fail"]);
});

test("in Chromium, Acknowledge works below a path, and a form on another port does not", async () => {
  const browser = await startBrowser([
    `--host-resolver-rules=MAP ${NAME} 127.0.0.1`,
    "--no-proxy-server",
  ]);
  const page = await browser.newPage({ ignoreHTTPSErrors: true });
  for (const [host, scheme] of [
    ["$http_host", "https"],
    ["bare", "https"],
    ["$host", "http"],
  ]) {
    const setUp = SET_UPS.findLast((one) => one.host === host && one.scheme === scheme);
    const [uid, base] = [await newFailure(), originOf(setUp) + setUp.path];
    const form = `<form method="post" action="${base}acknowledge?uid=${uid}"><button>Go</button></form>`;
    const other = await startServer(({ send }) => send(200, form, { "content-type": "text/html" }));
    await page.goto(other.url.replace("127.0.0.1", NAME));
    await page.getByRole("button").click();
    await page.getByText("Requests from other origins are refused").waitFor();
    expect(await isOpen(uid)).toBe(true);
    await page.goto(`${base}result?uid=${uid}`);
    await page.getByRole("button", { name: "Acknowledge" }).click();
    await page.locator(".history").getByText("Acknowledged").waitFor();
    expect([page.url().startsWith(base), await isOpen(uid)]).toEqual([true, false]);
  }
});

test("with the shipped sign-in lines, the name that nginx has checked is recorded", async () => {
  const uid = await newFailure();
  const guarded = await startWatch(orthanc.url, ["--user-header", "X-Remote-User"], {
    env: { MATRIXWATCH_API_TOKEN: "API_TOKEN" },
  });
  const port = await freePort();
  const config = configFor({ host: "$http_host", scheme: "http", path: "/", port })
    .replace(/^( +)#(?=\w)/gm, "$1")
    .replace("/etc/nginx/matrixwatch.htpasswd", scratchFile("users", "ann:{PLAIN}her-own\n"))
    .replace(watch.url, guarded.url);
  await startNginx(config, port);
  const acknowledge = (password) =>
    request(`http://127.0.0.1:${port}/api/v1/results/${uid}/acknowledge`, {
      headers: { ...basic("ann", password), "x-remote-user": "bob" },
      body: { by: "cy" },
    });
  expect((await acknowledge("wrong")).status).toBe(401);
  await until(async () =>
    expect((await acknowledge("her-own")).json.acknowledgement).toMatchObject({
      by: "ann",
      byVerified: true,
    }),
  );
});
