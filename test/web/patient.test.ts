// The way from a result to its patient, whose data must end up nowhere but in the reply.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { CHARACTER_SETS } from "../support/character-sets";
import { encode } from "../support/dicom";
import { PATIENT, SHEARED, registration, deformable, grid, uidOf } from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { scratch, until } from "../support/processes";
import { startProxy, webOnly } from "../support/proxy";
import { startWatch } from "../support/service";

const env = { MATRIXWATCH_API_TOKEN: "full-token", MATRIXWATCH_READ_TOKEN: "read-token" };
const DESCRIPTION = "=PLANTED<i>head";
const SECRETS = /Quixote|Zebedee|PLANTED/;
const [characterSet, storedName, name] = CHARACTER_SETS.find(([set]) => set === "ISO_IR 144");
const plain = registration(SHEARED, { extra: [[0x00081030, "LO", DESCRIPTION]] });
const cyrillic = registration(SHEARED, {
  patientId: "2",
  extra: [
    [0x00080005, "CS", characterSet],
    [0x00100010, "PN", storedName],
  ],
});
const [PAGE, CSV] = [`/result?uid=${uidOf(plain)}`, `/api/v1/results.csv?uid=${uidOf(plain)}`];
let orthanc;

beforeAll(async () => {
  orthanc = await startOrthanc();
  await orthanc.storeAll([plain, cyrillic]);
});

async function start(url, args, moreEnv = {}) {
  const watch = await startWatch(url, args, { env: { ...env, ...moreEnv } });
  await until(() => watch.settledAt(2));
  const get = (path, token = "full-token") =>
    watch.call(path, { headers: { authorization: `Bearer ${token}` } });
  return { watch, get };
}

async function expectPatientShown(get) {
  const { text } = await get(PAGE);
  for (const value of [PATIENT.name, PATIENT.id, "2020-01-05", "head", PATIENT.accession])
    expect(text).toContain(value);
  expect(text).not.toContain("<i>");
  const [header, row] = (await get(CSV)).text
    .split("\r\n")
    .map((line) => line.split(",").slice(-6));
  expect(Object.fromEntries(header.map((column, i) => [column, row[i]]))).toEqual({
    patientName: PATIENT.name,
    patientId: PATIENT.id,
    studyDate: "20200105",
    studyDescription: `'${DESCRIPTION}`,
    accessionNumber: PATIENT.accession,
    patientProblem: "",
  });
  expect((await get(`/result?uid=${uidOf(cyrillic)}`)).text).toContain(name);
}

test("the patient is read for each reply, and reaches no log, file, Redis or cache", async () => {
  const [redis, proxy, temporary] = [await startRedis(), await startProxy(orthanc.url), scratch()];
  const redisCommands = [];
  const monitor = await redis.client.monitor();
  monitor.on("monitor", (_, command) => redisCommands.push(command.join(" ")));
  const flags = ["--show-patient", "--log-level", "debug", "--redis", redis.url];
  const { watch, get } = await start(proxy.url, flags, { TMPDIR: temporary });
  await expectPatientShown(get);
  for (const path of [PAGE, CSV]) {
    expect((await get(path)).headers["cache-control"]).toBe("no-store");
    expect((await get(path, "read-token")).text).not.toMatch(SECRETS);
  }
  for (const path of ["/", "/results", "/api/v1/results", "/metrics"])
    expect((await get(path)).text).not.toMatch(SECRETS);

  // Nothing was kept, so nothing can be shown. The archive's own words may name the patient too.
  proxy.intercept = ({ path, send }) => path.includes("/instances/") && send(500, PATIENT.name);
  for (const path of [PAGE, CSV]) {
    const { status, text } = await get(path);
    expect([status, SECRETS.test(text)]).toEqual([200, false]);
    expect(text).toMatch(/The archive did not send the instance/);
    expect(text).toContain("not-orthonormal");
  }

  await watch.stop("SIGKILL");
  monitor.disconnect();
  const files = [watch.dataDir, temporary].flatMap((folder) =>
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name), "latin1")),
  );
  for (const text of [files.join(), watch.log(), redisCommands.join()]) {
    expect(text.includes(uidOf(plain))).toBe(true);
    expect(SECRETS.exec(text)?.[0]).toBeUndefined();
  }
});

test("through DICOMweb alone, the patient is shown and Explorer is not linked", async () => {
  const proxy = await startProxy(orthanc.url, webOnly);
  const { get } = await start(`${proxy.url}/dicom-web`, ["--show-patient"]);
  await expectPatientShown(get);
  expect((await get(PAGE)).text).not.toContain("explorer.html");
});

test("without --show-patient nobody sees one, and --explorer-url sets the links' address", async () => {
  const flags = ["--explorer-url", "https://me:secret@pacs.example.org/orthanc/app/explorer.html"];
  const { get } = await start(orthanc.url, flags);
  const [page, csv] = [(await get(PAGE)).text, (await get(CSV)).text];
  expect(page + csv).not.toMatch(SECRETS);
  expect(csv).not.toContain("patientName");
  expect(page).toContain('href="https://pacs.example.org/orthanc/app/explorer.html#study?uuid=');
});

test("the patient is shown without waiting for the rest of a large file", async () => {
  const proxy = await startProxy(orthanc.url);
  const { get } = await start(proxy.url, ["--show-patient"]);
  const bytes = encode(deformable([[0x00640005, "SQ", [grid([128, 128, 64])]]]));
  proxy.intercept = ({ path, response }) => {
    if (!path.endsWith("/file")) return false;
    response.writeHead(200, { "content-length": bytes.length }).write(bytes.subarray(0, 1 << 16));
    return true;
  };
  expect((await get(PAGE)).text).toContain(PATIENT.name);
  proxy.intercept = ({ path }) => path.endsWith("/file");
  expect((await get(PAGE)).text).toMatch(/did not answer in time[^]*not-orthonormal/);
});
