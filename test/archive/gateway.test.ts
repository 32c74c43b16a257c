// `--source auto` behind a gateway that passes only /dicom-web to a real Orthanc.
import { detect, httpFor } from "../../src/archive/connect";
import { DicomWeb } from "../../src/archive/dicomweb/dicomweb";
import { loadSettings } from "../../src/settings/load";
import { SHEARED, registration } from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { onCleanUp, until } from "../support/processes";
import { startProxy } from "../support/proxy";
import { matrixwatch, startWatch, startWorker } from "../support/service";

const ELSEWHERE = {
  busy: ({ send }) => send(503),
  busyForAnHour: ({ send }) => send(503, "", { "retry-after": "3600" }),
  drop: ({ response }) => Boolean(response.destroy()),
  hang: () => true,
  redirect: ({ send }) => send(302, "", { location: "/login" }),
  login: ({ send }) => send(200, "<form>", { "content-type": "text/html" }),
};
const isWeb = ({ path }) => path.startsWith("/dicom-web/");

let orthanc;
beforeAll(async () => {
  orthanc = await startOrthanc();
  await orthanc.store(registration(SHEARED));
});

const gateway = (elsewhere) => startProxy(orthanc.url, (one) => !isWeb(one) && elsewhere(one));

async function client(url, flags = {}) {
  const http = httpFor(url, await loadSettings(flags, ["access"], {}));
  onCleanUp(() => http.close());
  return http;
}

async function everyKindGivesQidoWithoutDelay() {
  const kinds = Object.values(ELSEWHERE).map(async (elsewhere) => {
    const http = await client((await gateway(elsewhere)).url, { timeout: "1h" });
    expect(await detect(http, "auto", 300)).toEqual({ source: "qido", webPath: "/dicom-web" });
    expect(await new DicomWeb(http, "/dicom-web").search({ level: "studies" })).toHaveLength(1);
  });
  await Promise.all(kinds);
}

async function everyCommandStarts() {
  const [{ url }, redis] = await Promise.all([gateway(ELSEWHERE.busyForAnHour), startRedis()]);
  const [watch, , scan, doctor] = await Promise.all([
    startWatch(url, ["--redis", redis.url, "--concurrency", "0"]),
    startWorker(url, redis.url),
    matrixwatch(["scan", url]),
    matrixwatch(["doctor", url, "--listen", "127.0.0.1:0"]),
  ]);
  await until(() => watch.settledAt(1));
  expect([scan.status, doctor.status]).toEqual([1, 0]);
  expect(doctor.stdout).toContain("qido, at");
}

async function briefAbsenceGivesOrthanc() {
  const kinds = [ELSEWHERE.busy, ELSEWHERE.drop, ({ send }) => send(502)].map(async (away) => {
    let asked = 0;
    const { url } = await gateway((one) => one.path === "/system" && ++asked <= 4 && away(one));
    expect((await detect(await client(`${url}/dicom-web`), "auto")).source).toBe("orthanc");
  });
  await Promise.all(kinds);
}

// These mostly wait, so they run side by side.
test("a gateway is told from an Orthanc that is briefly busy (long)", async () => {
  await Promise.all([
    everyKindGivesQidoWithoutDelay(),
    everyCommandStarts(),
    briefAbsenceGivesOrthanc(),
  ]);
});

test("an Orthanc that goes down after a single answer is not taken for qido", async () => {
  let answers = 0;
  const { url } = await startProxy(orthanc.url, (one) =>
    isWeb(one) && answers++ === 0 ? false : one.send(502),
  );
  await expect(detect(await client(url), "auto", 300)).rejects.toMatchObject({ status: 502 });
});

test("wrong credentials are named, whatever the gateway does elsewhere", async () => {
  const { url } = await startProxy(orthanc.url, (one) => one.send(isWeb(one) ? 401 : 502));
  await expect(detect(await client(url), "auto")).rejects.toMatchObject({ status: 401 });
});
