// Who may acknowledge, whose name is recorded, and how it is undone.
import { encode } from "../support/dicom";
import { basic } from "../support/http";
import { SHEARED, registration, uid, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { scratch, until } from "../support/processes";
import { jsonLines, matrixwatch, startWatch } from "../support/service";

const env = { MATRIXWATCH_API_TOKEN: "full-token", MATRIXWATCH_READ_TOKEN: "read-token" };
const FULL = { authorization: "Bearer full-token" };
const READ = { authorization: "Bearer read-token" };
const FLAGS = ["--poll-interval", "50ms", "--user-header", "X-Remote-User", "--log-format", "json"];
let orthanc, watch;

beforeAll(async () => {
  orthanc = await startOrthanc();
  watch = await startWatch(orthanc.url, FLAGS, { env });
});

const call = (path, body = undefined) => watch.call(path, { headers: FULL, body });
const resultOf = async (sop) => (await call(`/api/v1/results/${sop}`)).json;
const areOpen = (sops) => Promise.all(sops.map(async (sop) => (await resultOf(sop)).open));

async function newFailures(n, study = uid()) {
  const objects = Array.from({ length: n }, () => registration(SHEARED, { study }));
  await orthanc.storeAll(objects);
  const sops = objects.map(uidOf);
  await until(async () => (await areOpen(sops)).every(Boolean));
  return sops;
}

const utf8 = (text) => Buffer.from(text).toString("latin1");

test.each([
  [{ ...basic("bob", "full-token"), "x-remote-user": utf8("Zoë") }, "cy", "Zoë", "proxy"],
  [{ ...basic("bob", "full-token"), "x-remote-user": ["eve", "ann"] }, "cy", "bob", "basic"],
  [basic("bob", "full-token"), "cy", "bob", "basic"],
  [basic("full-token", "full-token"), "cy", "cy", "body"],
  [FULL, "<b>cy</b>", "<b>cy</b>", "body"],
  [FULL, undefined, null, null],
])("%j with the body's name %s is recorded as %s", async (headers, given, by, bySource) => {
  const [sop] = await newFailures(1);
  const attribution = { by, bySource, byVerified: bySource === "proxy" };
  const { json } = await watch.call(`/api/v1/results/${sop}/acknowledge`, {
    headers,
    // Node would encode the headers together with a body of text.
    body: Buffer.from(JSON.stringify({ note: "Private remark", by: given })),
  });
  expect([json.acknowledgement, json.history.at(-1)]).toMatchObject([attribution, attribution]);
  const [header, row] = (await call(`/api/v1/results.csv?uid=${sop}`)).text.split("\r\n");
  expect(header).toMatch(/,acknowledgedBy,acknowledgedBySource,acknowledgedByVerified$/);
  expect(row.split(",").slice(-3)).toEqual([by ?? "", bySource ?? "", `${bySource === "proxy"}`]);
  const { text } = await call(`/result?uid=${sop}`);
  expect([/\(verified/.test(text), text.includes("<b>")]).toEqual([bySource === "proxy", false]);
  await until(() =>
    expect(jsonLines(watch.log())).toContainEqual(
      expect.objectContaining({ action: "acknowledge", sopInstanceUid: sop, ...attribution }),
    ),
  );
  expect(watch.log()).not.toMatch(/Private remark|full-token/);
});

test("the header is not believed from an address that is no trusted proxy", async () => {
  const [sop] = await newFailures(1);
  const other = await startWatch(orthanc.url, [...FLAGS, "--trusted-proxies", "192.0.2.0/24"]);
  await until(() => other.result(sop));
  const { json } = await other.call(`/api/v1/results/${sop}/acknowledge`, {
    headers: { "x-remote-user": "ann", "x-forwarded-for": "192.0.2.1" },
    method: "POST",
  });
  expect(json.acknowledgement).toMatchObject({ note: "", by: null, byVerified: false });
});

test("an undo opens a result again, and the history keeps both steps", async () => {
  const [sop] = await newFailures(1);
  const open = await watch.metric("open_failures");
  const { acknowledgement } = (await call(`/api/v1/results/${sop}/acknowledge`, {})).json;
  const undo = () => call(`/api/v1/results/${sop}/unacknowledge`, { note: "Too soon", by: "ann" });
  expect((await undo()).json).toMatchObject({
    open: true,
    acknowledgement: null,
    earlierAcknowledgements: [acknowledgement],
    history: [{}, { event: "acknowledged" }, { event: "unacknowledged", by: "ann" }],
  });
  expect([(await undo()).status, await watch.metric("open_failures")]).toEqual([409, open]);
});

test("one bulk acknowledgement is undone by its time, and no other", async () => {
  const filter = { uid: uid() };
  const sops = await newFailures(3, filter.uid);
  const single = (await call(`/api/v1/results/${sops[0]}/acknowledge`, {})).json;
  // Two actions in one millisecond would share their time.
  await until(() => Date.now() > Date.parse(single.acknowledgement.at));
  expect((await call("/api/v1/results/acknowledge", { filter })).json).toEqual({ acknowledged: 2 });
  const acknowledgedAt = (await resultOf(sops[1])).acknowledgement.at;
  const { json } = await call("/api/v1/results/unacknowledge", { filter: {}, acknowledgedAt });
  expect([json, await areOpen(sops)]).toEqual([{ unacknowledged: 2 }, [false, true, true]]);
});

test("the page's bulk action needs its question and a note, and closes only what it counted", async () => {
  const study = uid();
  const route = `/acknowledge-all?uid=${study}`;
  const sops = await newFailures(2, study);
  const { text } = await call(route);
  expect(text).toContain("Acknowledge 2 open results?");
  const [, question] = /name="question" value="(.*?)"/.exec(text);
  sops.push(...(await newFailures(1, study)));
  const answer = async (form) => (await call(route, form)).status;
  expect([await answer("note=Known"), await answer(`question=${question}&note=+`)]).toEqual([
    409, 400,
  ]);
  expect(await areOpen(sops)).toEqual([true, true, true]);
  const form = `question=${question}&note=Known`;
  expect([await answer(form), await answer(form)]).toEqual([303, 409]);
  expect(await areOpen(sops)).toEqual([false, false, true]);
});

test("the read-only token reads and checks files, changes nothing, and is offered no action", async () => {
  const [sop] = await newFailures(1);
  const { paths } = (await call("/api/v1/openapi.json")).json;
  const changing = [
    ...Object.keys(paths).filter((path) => paths[path].post && path !== "/api/v1/check"),
    ...["acknowledge", "unacknowledge", "recheck"].flatMap((one) => [`/${one}`, `/${one}-all`]),
  ];
  for (const path of changing) {
    const url = `${path.replace("{sopInstanceUid}", sop)}?uid=${sop}`;
    const { status, text } = await watch.call(url, { headers: READ, body: { filter: {} } });
    expect([path, status, text]).toEqual([path, 403, expect.stringContaining("read-only")]);
  }
  for (const path of ["/", "/results", `/result?uid=${sop}`, "/api/v1/results.csv"]) {
    const { status, text } = await watch.call(path, { headers: basic("ann", "read-token") });
    expect([path, status, /method="post"|action="\w+-all/.test(text)]).toEqual([path, 200, false]);
  }
  const body = encode(registration(SHEARED));
  expect((await watch.call("/api/v1/check", { headers: READ, body })).json.verdict).toBe("fail");
  expect(await areOpen([sop])).toEqual([true]);
});

test.each([
  [["--show-patient"], /needs a token even on loopback/],
  [["--read-token", "a"], /--read-token limits nobody/],
  [["--read-token", "a", "--api-token", "a"], /same as the API token/],
  [["--user-header", "Authorization"], /--user-header/],
  [["--trusted-proxies", "192.0.2.1"], /no effect without --user-header/],
  [["--user-header", "X-User", "--trusted-proxies", "proxy"], /IP addresses or networks/],
])("start-up refuses %j", async (flags, cause) => {
  const { status, stderr } = await matrixwatch([
    "watch",
    orthanc.url,
    "--data-dir",
    scratch(),
    ...flags,
  ]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(cause)]);
});
