// The review page in Chromium.
import { readFileSync } from "node:fs";
import { startBrowser } from "../support/browser";
import { encode } from "../support/dicom";
import { MIRRORED, SHEARED, ct, registration, studyOf, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { until } from "../support/processes";
import { startProxy } from "../support/proxy";
import { startWatch } from "../support/service";
import { showcase } from "../support/showcase";

const objects = showcase().map(([, , object]) => object);
const sheared = objects.at(-1);
const unreachable = ct();
let browser, orthanc, proxy, watch, page, complaints;

beforeAll(async () => {
  [browser, orthanc] = await Promise.all([startBrowser(), startOrthanc()]);
  await orthanc.storeAll([
    ...objects.slice(0, -1),
    ...Array.from({ length: 50 }, () => registration()),
  ]);
  const id = await orthanc.store(unreachable);
  proxy = await startProxy(orthanc.url, ({ path, send }) => path.includes(id) && send(500));
  watch = await startWatch(proxy.url, [
    "--max-attempts",
    "1",
    "--viewer-url",
    "http://viewer.invalid/open?study={studyInstanceUid}",
  ]);
  await until(() => watch.settledAt(58));
  await orthanc.store(sheared);
  await until(() => watch.settledAt(59));
});

beforeEach(async () => {
  page = await browser.newPage();
  complaints = [];
  page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
  page.on(
    "request",
    (request) => request.url().startsWith(watch.url) || complaints.push(request.url()),
  );
});

afterEach(async () => {
  expect(complaints).toEqual([]);
  await page.close();
});

const shows = (text) =>
  until(async () => expect(await page.locator("main").innerText()).toMatch(text));

async function tabTo(text) {
  for (let presses = 0; presses < 40; presses++) {
    await page.keyboard.press("Tab");
    if (
      text.test(
        await page.evaluate("document.activeElement.innerText || document.activeElement.name"),
      )
    )
      return;
  }
  throw new Error(`The keyboard does not reach ${text}`);
}

test("from the overview to an acknowledged failure, by keyboard alone", async () => {
  await page.goto(watch.url);
  await shows(
    /Service healthy[^]*1\s+Open failures, live[^]*Complete: 58 instances[^]*Example Medical FusionStation 4.2\s+3/,
  );
  await tabTo(/scales or shears: up to 10.2 mm/);
  await page.keyboard.press("Enter");
  await shows(/The matrix is declared RIGID, but it .* shears by up to 4.6 degrees/);
  expect(await page.locator("section .matrix mark").count()).toBe(6);
  expect(await page.locator("section figcaption strong").allInnerTexts()).toEqual([
    "As stored.",
    "Nearest valid matrix.",
  ]);
  expect(await page.getByRole("link", { name: "Open in viewer" }).getAttribute("href")).toBe(
    `http://viewer.invalid/open?study=${studyOf(sheared)}`,
  );
  await tabTo(/^note$/);
  await page.keyboard.type("Repeated as rigid");
  await page.keyboard.press("Enter");
  await shows(/Acknowledged \(no name was recorded\): .?Repeated as rigid/);
  await page.getByRole("button", { name: "Check again" }).click();
  await shows(/The check has ended[^]*Repeated as rigid/);
  expect(await watch.metric("open_failures", { origin: "live" })).toBe(0);
});

test("results are paged, filtered, exported and acknowledged together", async () => {
  await page.goto(`${watch.url}/results`);
  expect(await page.locator("tbody tr").count()).toBe(50);
  await page.getByRole("link", { name: "Older" }).click();
  await until(async () => (await page.locator("tbody tr").count()) === 9);
  await page.getByLabel("Verdict").selectOption("fail");
  await page.getByLabel("Manufacturer").fill("Sample Oncology");
  await page.getByRole("button", { name: "Filter" }).click();
  await until(async () => (await page.locator("tbody tr").count()) === 1);
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "Export CSV" }).click(),
  ]);
  expect(readFileSync(await download.path(), "utf8").split("\r\n")).toEqual([
    expect.stringContaining("source,verdict"),
    expect.stringContaining(",last-row,"),
    "",
  ]);
  await page.getByText("Act on everything").click();
  await page.getByRole("button", { name: "Acknowledge all" }).click();
  await page.getByLabel("Note (required)").fill("Known to the vendor");
  await page.getByRole("button", { name: "Acknowledge 1 open result" }).click();
  await shows(/Acknowledged 1 result\./);
});

test("a dropped file is judged, and a left-right flip shows the other side of the cube", async () => {
  await page.goto(`${watch.url}/check`);
  await page.evaluate(
    (bytes) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array(bytes)], "a.dcm"));
      document.body.dispatchEvent(
        new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }),
      );
    },
    [...encode(registration(MIRRORED))],
  );
  await shows(/Fail A rigid matrix mirrors the patient/);
  const letters = (i) => page.locator("section figure").nth(i).locator(".letter").allTextContents();
  expect([await letters(0), await letters(1)]).toEqual([
    ["R", "A", "H"],
    ["L", "A", "H"],
  ]);
  await page.getByLabel("Drop a DICOM").setInputFiles({
    name: "b.dcm",
    mimeType: "application/dicom",
    buffer: encode(ct({ matrix: SHEARED, side: 1024 })),
  });
  await page.getByRole("button", { name: "Check", exact: true }).click();
  await shows(/The matrix must be RIGID/);
});

test("no page is wider than a phone, and every field has a label", async () => {
  await page.setViewportSize({ width: 320, height: 640 });
  for (const path of [
    "/",
    "/results",
    "/unchecked",
    "/check",
    ...[...objects, unreachable].map((object) => `/result?uid=${uidOf(object)}`),
  ]) {
    await page.goto(watch.url + path);
    const unlabelled = await page.evaluate(
      "[...document.querySelectorAll('input:not([type=hidden]), select')].filter((field) => !field.labels.length).length",
    );
    expect([path, await page.evaluate("document.documentElement.scrollWidth"), unlabelled]).toEqual(
      [path, 320, 0],
    );
  }
});

test("an instance that could not be checked shows its cause, and is retried", async () => {
  await page.goto(`${watch.url}/unchecked`);
  await shows(/Not checked\s+Parked after 1 attempt: the archive failed \(HTTP 500\)/);
  proxy.intercept = undefined;
  await page.getByRole("button", { name: "Retry", exact: true }).click();
  await shows(/holds no matrix/);
});
