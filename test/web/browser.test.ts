// What only a browser shows: accessibility, printing, refreshing, bulk actions and Explorer's links.
import axe from "axe-core";
import { startBrowser } from "../support/browser";
import { encode } from "../support/dicom";
import { heads } from "../support/heads";
import {
  MIRRORED,
  PATIENT,
  SHEARED,
  ct,
  deformable,
  grid,
  link,
  registration,
  registrationItem,
  registrationOf,
  studyOf,
  transposed,
  uidOf,
} from "../support/objects";
import { startOrthanc } from "../support/peers";
import { until } from "../support/processes";
import { startProxy } from "../support/proxy";
import { startWatch } from "../support/service";

const [sheared, sound, unreachable] = [registration(SHEARED), registration(), ct()];
const withGrid = deformable([[0x00640005, "SQ", [grid()]]]);
/** Has more findings, and gets a longer history, than a sheet can hold. */
const crowded = registrationOf(
  Array.from({ length: 30 }, (_, i) => registrationItem(`2.25.${i}`, link(transposed(MIRRORED)))),
);
const { images, inverse: misaligned } = heads({ size: [40, 46, 24], spacingMm: [5.4, 5.4, 9] });
const OBJECTS = [sheared, sound, unreachable, withGrid, misaligned, crowded];
const headers = { authorization: "Bearer token" };
let orthanc, watch, context, page;

beforeAll(async () => {
  const started = await Promise.all([startBrowser(), startOrthanc()]);
  orthanc = started[1];
  const id = await orthanc.store(unreachable);
  await orthanc.storeAll([...OBJECTS, ...images]);
  const broken = ({ path, send }) => path.includes(`${id}/file`) && send(500);
  const flags = [
    "--max-attempts",
    "1",
    "--poll-interval",
    "50ms",
    "--show-patient",
    "--images",
    "--context-delay",
    "100ms",
  ];
  watch = await startWatch((await startProxy(orthanc.url, broken)).url, flags, {
    env: { MATRIXWATCH_API_TOKEN: "token" },
  });
  await until(async () => {
    const { json } = await watch.call(`/api/v1/results/${uidOf(misaligned)}`, { headers });
    return json.verdict === "warn";
  });
  // The misaligned one is counted as a pass, and again as a warning.
  await until(() => watch.settledAt(OBJECTS.length + images.length + 1));
  for (let i = 0; i < 9; i++) {
    const body = { note: "A long note. ".repeat(150), by: "Ann" };
    const action = i % 2 ? "unacknowledge" : "acknowledge";
    await watch.call(`/api/v1/results/${uidOf(crowded)}/${action}`, { headers, body });
  }
  context = await started[0].newContext({
    httpCredentials: { username: "bob", password: "token" },
  });
});

beforeEach(async () => (page = await context.newPage()));
afterEach(() => page.close());

const pathOf = (object) => `/result?uid=${uidOf(object)}`;
const click = (name) => page.getByRole("button", { name }).click();
const shows = (text, on = page) =>
  until(async () => expect(await on.locator("body").innerText()).toMatch(text));

async function visit(path) {
  await page.goto(watch.url + path);
  if (path === pathOf(misaligned)) await page.locator("[data-shown]").nth(2).waitFor();
}

async function violations() {
  await page.evaluate(axe.source);
  const found = [];
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    // Only colours differ between the two.
    const only = colorScheme === "dark" ? "runOnly: ['color-contrast', 'link-in-text-block']," : "";
    const report = await page.evaluate(`axe.run({ ${only} resultTypes: ["violations"] })`);
    expect(report.passes.map(({ id }) => id)).toContain("color-contrast");
    for (const { id, nodes } of report.violations) found.push([colorScheme, id, nodes[0].html]);
  }
  return found;
}

test.each([
  ["the overview", "/"],
  ["the results", "/results"],
  ["no results", "/results?model=none"],
  ["what was not checked", "/unchecked"],
  ["the upload form", "/check"],
  ["a failure", pathOf(sheared)],
  ["a pass", pathOf(sound)],
  ["an error", pathOf(unreachable)],
  ["a grid", pathOf(withGrid)],
  ["a comparison with its overlay", pathOf(misaligned)],
  ["the question before acknowledging", "/acknowledge-all?verdict=fail"],
  ["the question before undoing", "/unacknowledge-all"],
  ["the question before checking again", "/recheck-all"],
  ["a refusal", "/results?verdict=bad"],
])("axe finds nothing on %s", async (_, path) => {
  await visit(path);
  expect(await violations()).toEqual([]);
});

test("axe finds nothing on a checked file, and does find a planted fault", async () => {
  await page.goto(`${watch.url}/check`);
  const file = { name: "a.dcm", mimeType: "application/dicom", buffer: encode(sheared) };
  await page.getByLabel("Drop a DICOM").setInputFiles(file);
  await page.getByRole("button", { name: "Check", exact: true }).click();
  await shows(/declared RIGID/);
  expect(await violations()).toEqual([]);
  await page.evaluate("document.querySelector('main').append(document.createElement('input'))");
  expect(await violations()).toEqual([["light", "label", "<input>"]]);
});

test.each(Object.entries({ sheared, sound, unreachable, withGrid, misaligned, crowded }))(
  "the result %s prints on one sheet of A4 or Letter",
  async (_, object) => {
    await visit(pathOf(object));
    if (object !== unreachable) await page.getByLabel("Include the patient").check();
    for (const format of ["A4", "Letter"])
      expect(
        (await page.pdf({ format })).toString("latin1").match(/\/Type \/Page\b/g),
      ).toHaveLength(1);
  },
);

test("paper shows the matrix that a comparison doubts", async () => {
  await visit(pathOf(misaligned));
  await page.emulateMedia({ media: "print" });
  expect(await page.locator(".matrix:visible").count()).toBe(1);
});

test("paper says what it leaves out, and names the patient only on request", async () => {
  await visit(pathOf(crowded));
  await page.getByLabel("Include the patient").check();
  await page.emulateMedia({ media: "print" });
  await shows(PATIENT.name);
  await page.reload();
  const text = await page.locator("body").innerText();
  expect(text).toMatch(/has 30 matrices[^]*leaves out 4 older entries/);
  expect([text.includes(uidOf(crowded)), text.includes(PATIENT.name)]).toEqual([true, false]);
});

test.each([
  ["Instance", uidOf(sheared)],
  ["Study", studyOf(sheared)],
])("the link to the %s opens it in Orthanc Explorer (long)", async (level, uid) => {
  await page.goto(watch.url + pathOf(sheared));
  const href = await page.getByRole("link", { name: `${level} in Orthanc` }).getAttribute("href");
  await page.goto(href);
  await until(async () =>
    expect(await page.locator(`#${level.toLowerCase()}`).textContent()).toContain(uid),
  );
});

test("a bulk action shows its count, can be cancelled, needs a note, and can be undone", async () => {
  const open = () => watch.metric("open_failures");
  const before = await open();
  const ask = async () => {
    await page.getByText("Act on everything").click();
    await click("Acknowledge all");
    await shows(`Acknowledge ${before} open result`);
  };
  await page.goto(`${watch.url}/results?verdict=fail`);
  await ask();
  await click(/^Acknowledge/);
  await page.getByRole("link", { name: "Cancel" }).click();
  await ask();
  expect(await open()).toBe(before);
  await page.getByLabel("Note (required)").fill("Known");
  await click(/^Acknowledge/);
  await shows(`Acknowledged ${before} result`);
  expect(await open()).toBe(0);
  await click("Undo this");
  await click(`Undo ${before} acknowledgement`);
  await shows(`Undid ${before} acknowledgement`);
  expect(await open()).toBe(before);
  await page.goto(watch.url + pathOf(sheared));
  await shows(/Acknowledged by bob \(user name as typed, not verified\)[^]*undone by bob/);
});

test("the overview refreshes itself, keeps the focus, pauses, and says when it is out of date", async () => {
  await page.clock.install();
  await page.goto(watch.url);
  const after = (text) =>
    until(async () => {
      await page.clock.runFor(5000);
      expect(await page.locator("main").innerText()).toMatch(text);
    });
  const tile = page.getByRole("link", { name: /Open failures, live/ });
  await tile.focus();
  await orthanc.store(registration(SHEARED, { model: "Newcomer" }));
  await after(/1\s+Open failures, live[^]*Newcomer/);
  expect(await tile.evaluate((element) => element === document.activeElement)).toBe(true);

  await click("Pause updates");
  await page.evaluate(
    "window.calls = 0, window.real = fetch, fetch = (...a) => (calls++, real(...a)), 0",
  );
  await page.clock.runFor(20_000);
  expect(await page.evaluate("calls")).toBe(0);
  await click("Resume updates");
  await watch.stop();
  await after(/This page is out of date/);
  await watch.start();
  await after(/^Overview/);
});
