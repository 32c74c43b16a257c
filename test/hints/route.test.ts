// The route that takes hints, with each sender's body.
import { startFakeArchive } from "../support/fake-archive";
import {
  NOTIFY,
  NO_POLLS,
  cloudEventFor,
  eventGridFor,
  hintFor,
  pubSubFor,
  pubSubPush,
} from "../support/hints";
import { SHEARED, SOUND, ct, ctSeries, registration } from "../support/objects";
import { seriesOf, studyOf, uid, uidOf } from "../support/objects";
import { deferred, freePort, scratch, until } from "../support/processes";
import { startServer } from "../support/proxy";
import { matrixwatch, startWatch } from "../support/service";

async function settled(fake, total, flags = []) {
  // Comparisons and looks for deletions would add to the requests that are counted.
  const quiet = ["--context", "off", "--presence-interval", "1h"];
  const watch = await startWatch(fake.url, [...NO_POLLS, ...quiet, ...flags]);
  await until(async () => (await watch.metric("backfill_listed")) === 1 && watch.settledAt(total));
  return Object.assign(watch, {
    notify: (body) => watch.call(NOTIFY, { body }),
    failed: (object) =>
      until(async () => {
        const result = await watch.result(uidOf(object));
        return result?.verdict === "fail" && result;
      }),
  });
}

const sameAs = (o) => ({ study: studyOf(o), series: seriesOf(o), sop: uidOf(o) });

test("qido: every form of hint finds its instance, and an overwritten one is judged again", async () => {
  const [sound, slices] = [registration(SOUND), ctSeries(3)];
  const fake = await startFakeArchive({}, [sound, ...slices]);
  const watch = await settled(fake, 4);
  const forms = [
    hintFor,
    (o) => ({ studyInstanceUid: studyOf(o) }),
    (o) => ({ studyInstanceUid: studyOf(o), seriesInstanceUid: seriesOf(o) }),
    pubSubFor,
    (o) => [eventGridFor(o)],
    cloudEventFor,
    (o) => [cloudEventFor(o)],
  ];
  for (const form of forms) {
    const object = registration(SHEARED);
    fake.add(object);
    const { status, json } = await watch.notify(form(object));
    expect([status, json]).toEqual([202, { accepted: 1, ignored: 0 }]);
    expect(await watch.failed(object)).toMatchObject({ origin: "live" });
  }

  for (const object of [
    registration(SHEARED, sameAs(sound)),
    ct({ ...sameAs(slices[1]), matrix: SHEARED }),
  ]) {
    fake.add(object);
    await watch.notify(hintFor(object));
    expect(await watch.failed(object)).toMatchObject({ origin: "live" });
  }

  // One that has not changed is read, and is not counted again.
  await until(() => watch.settledAt(13));
  const before = fake.seen.length;
  await watch.notify(hintFor(slices[0]));
  await until(() => fake.seen.slice(before).some(({ path }) => path.endsWith(uidOf(slices[0]))));

  // A hint for each slice of a new series does not cost a request for each.
  const series = ctSeries(60);
  series.push(ct({ ...sameAs(series[0]), sop: uid(), matrix: SHEARED }));
  series.forEach(fake.add);
  await watch.notify(series.map(eventGridFor));
  await watch.failed(series[60]);
  await until(() => watch.settledAt(74));
  expect(fake.seen.length - before).toBeLessThan(30);

  // Nor does one for each slice that is added to it cost a search for each.
  const more = ctSeries(9, { study: studyOf(series[0]), series: seriesOf(series[0]) });
  more.forEach(fake.add);
  await watch.notify(more.map(eventGridFor));
  await until(() => watch.settledAt(83));
  expect(fake.seen.filter(({ path }) => path.includes(`UID=${uidOf(more[3])}`))).toEqual([]);
});

test("azure: a hint has the change feed read at once", async () => {
  const first = registration(SOUND);
  const fake = await startFakeArchive({ changeFeed: "v2" }, [first]);
  const watch = await settled(fake, 1);
  for (const object of [registration(SHEARED), registration(SHEARED, sameAs(first))]) {
    fake.add(object);
    await watch.notify([eventGridFor(object)]);
    expect(await watch.failed(object)).toMatchObject({ origin: "live" });
  }
  await until(() => watch.settledAt(3));
});

test("tokens, handshakes, bad bodies and the limit", async () => {
  const [fake, elsewhere] = [await startFakeArchive(), await startServer(({ send }) => send(200))];
  const tokens = ["--api-token", "full", "--read-token", "read", "--hint-token", "hint"];
  const watch = await startWatch(fake.url, [...NO_POLLS, ...tokens]);
  const bearer = (token) => ({ authorization: `Bearer ${token}` });
  const body = { studyInstanceUid: "1.2" };
  const status = async (path, options) => (await watch.call(path, options)).status;
  for (const [token, inHeader, inUrl] of [
    ["full", 202, 401],
    ["read", 403, 401],
    ["hint", 202, 202],
    ["", 401, 401],
  ]) {
    expect(await status(NOTIFY, { body, headers: bearer(token) })).toBe(inHeader);
    expect(await status(`${NOTIFY}?token=${token}`, { body })).toBe(inUrl);
  }
  expect(await status("/api/v1/results?token=hint", { headers: bearer("hint") })).toBe(401);
  // Pub/Sub may put a token of its own in the header, and Event Grid names itself as the origin.
  const theirs = { ...bearer("a.b.c"), origin: "eventgrid.azure.net" };
  expect(await status(`${NOTIFY}?token=hint`, { body, headers: theirs })).toBe(202);

  const notify = (body) => watch.call(`${NOTIFY}?token=hint`, { body });
  const eventType = "Microsoft.EventGrid.SubscriptionValidationEvent";
  expect(
    await notify([{ eventType, data: { validationCode: "c0de", validationUrl: elsewhere.url } }]),
  ).toMatchObject({ status: 200, json: { validationResponse: "c0de" } });
  const handshake = {
    method: "OPTIONS",
    headers: { "webhook-request-origin": "a.example", "webhook-request-callback": elsewhere.url },
  };
  expect(await watch.call(`${NOTIFY}?token=hint`, handshake)).toMatchObject({
    status: 200,
    headers: { "webhook-allowed-origin": "a.example", allow: "POST" },
  });
  expect(await status(NOTIFY, handshake)).toBe(401);

  for (const other of [pubSubPush("fhirStores/s/fhir/Patient/1"), [{ eventType: "x", data: 1 }]])
    expect((await notify(other)).json).toEqual({ accepted: 0, ignored: 1 });
  for (const [bad, words] of [
    [{}, "studyInstanceUid"],
    [{ studyInstanceUid: "*" }, "must be a UID"],
    [{ studyInstanceUid: "../1" }, "must be a UID"],
    [{ studyInstanceUid: elsewhere.url }, "must be a UID"],
    [{ ...body, url: elsewhere.url }, "url"],
    [{ ...body, sopInstanceUid: "1" }, "seriesInstanceUid: is needed"],
    [[body], "one at a time"],
    ["{", "not valid JSON"],
  ])
    expect(await notify(bad)).toMatchObject({
      status: 400,
      json: { error: expect.stringContaining(words as string) },
    });
  expect((await notify(" ".repeat(2 ** 20 + 1))).status).toBe(413);

  const stall = deferred();
  fake.intercept = () => stall.promise;
  const flood = await notify(Array.from({ length: 1100 }, () => eventGridFor(registration())));
  expect(flood).toMatchObject({ status: 429, headers: { "retry-after": "10" } });
  expect(elsewhere.seen).toEqual([]);
});

test.each([
  [["--hint-token", "a"], "set --api-token-file"],
  [["--hint-token", "a", "--api-token", "a"], "choose another one"],
])("watch refuses %s", async (flags, words) => {
  const { url } = await startFakeArchive();
  const local = ["--data-dir", scratch(), "--listen", `127.0.0.1:${await freePort()}`];
  expect((await matrixwatch(["watch", url, ...local, ...flags])).stderr).toContain(words);
});
