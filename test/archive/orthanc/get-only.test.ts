// Accounts with few rights, on both versions of Orthanc.
import { httpFor } from "../../../src/archive/connect";
import { Orthanc } from "../../../src/archive/orthanc/orthanc";
import { indexInstances } from "../../../src/archive/orthanc/listing";
import { loadSettings } from "../../../src/settings/load";
import { SHEARED, ctSeries, registration, studyOf, uidOf } from "../../support/objects";
import { startOrthanc } from "../../support/peers";
import { onCleanUp, scratchFile, until } from "../../support/processes";
import { startProxy } from "../../support/proxy";
import { jsonLines, matrixwatch, startWatch } from "../../support/service";

const FILTER = `function IncomingHttpRequestFilter(method, uri, ip, user)
  if user == 'watcher' then return true end
  if user == 'nofile' and uri:find('/file$') then return false end
  if user == 'nolist' and uri == '/studies' then return false end
  return method == 'GET'
end`;
const as = (user) => ["--username", user, "--password", "p"];
const ANY_PORT = ["--listen", "127.0.0.1:0"];

describe.each([false, true])("Orthanc with labels: %s", (labels) => {
  const bad = registration(SHEARED);
  let orthanc;
  let ids;
  beforeAll(async () => {
    orthanc = await startOrthanc({
      labels,
      password: "p",
      RegisteredUsers: { watcher: "p", reader: "p", nofile: "p", nolist: "p" },
      LuaScripts: [scratchFile("filter.lua", FILTER)],
    });
    ids = await Promise.all([bad, registration(), ...ctSeries(5)].map((one) => orthanc.store(one)));
  });

  test("scan, doctor and watch work with GET alone", async () => {
    const reader = [orthanc.url, ...as("reader")];
    const [study, doctor, watch] = await Promise.all([
      matrixwatch(["scan", ...reader, "--format", "ndjson", "--study", studyOf(bad)]),
      matrixwatch(["doctor", ...reader, ...ANY_PORT]),
      startWatch(orthanc.url, [...as("reader"), "--write-back=none", "--presence-interval=100ms"]),
    ]);
    expect(jsonLines(study.stdout).map((one) => one.sopInstanceUid)).toEqual([uidOf(bad)]);
    expect(doctor).toMatchObject({ status: 0, stdout: expect.stringContaining("uses GET") });
    const late = registration(SHEARED);
    const id = await orthanc.store(late);
    await until(() => watch.settledAt(8));
    await orthanc.remove(id);
    await until(async () => Boolean((await watch.result(uidOf(late))).deletedAt));
    expect((await watch.result(uidOf(bad))).deletedAt).toBeNull();
  });

  test("any other denial ends a scan before its hour of patience, and is named", async () => {
    const cases = { nofile: "/instances/{id}/file", nolist: "/studies" };
    for (const [user, path] of Object.entries(cases)) {
      const named = `The request was GET ${path}. Widen the account's rights, or use --source qido`;
      const args = [orthanc.url, ...as(user), "--timeout", "30m", "--max-attempts", "20"];
      const scan = await matrixwatch(["scan", ...args]);
      expect(scan).toMatchObject({ status: 2, stderr: expect.stringContaining(named) });
      if (labels) continue;
      const [doctor, watch] = await Promise.all([
        matrixwatch(["doctor", ...args, ...ANY_PORT]),
        startWatch(orthanc.url, [...as(user), "--max-attempts", "1"], { ready: false }),
      ]);
      expect(doctor).toMatchObject({ status: 1, stdout: expect.stringContaining(named) });
      await until(() => watch.log().includes(named));
    }
  });

  async function behind(intercept) {
    const proxy = await startProxy(orthanc.url, intercept);
    const flags = { username: "watcher", password: "p" };
    const http = httpFor(proxy.url, await loadSettings(flags, ["access"], {}));
    onCleanUp(() => http.close());
    const posts = () => proxy.seen.filter(({ method }) => method === "POST").length;
    return { client: new Orthanc(http), posts };
  }
  const indexed = async (client) =>
    (await indexInstances(client, ids))
      .map(({ ref, likely, metadata }) => ({ ref, likely, metadata }))
      .sort((a, b) => a.ref.key.localeCompare(b.ref.key));

  test.each([403, 404, 405, 501])("after a %i, GET finds the same as POST", async (status) => {
    const { client, posts } = await behind(({ method, send }) => method === "POST" && send(status));
    expect(await indexed(client)).toEqual(await indexed((await behind(undefined)).client));
    expect(posts()).toBe(1);
    const clock = jest.spyOn(Date, "now").mockReturnValue(Date.now() + 11 * 60_000);
    await indexed(client).finally(() => clock.mockRestore());
    expect(posts()).toBe(2);
  });

  test("a gateway's 404 is not taken for a deletion", async () => {
    const refs = (await indexed((await behind(undefined)).client)).map(({ ref }) => ref);
    const { client } = await behind(
      ({ path, send }) => /^\/(tools|instances)\//.test(path) && send(404),
    );
    await expect(client.missing(refs)).rejects.toThrow("GET /instances/{id}");
  });
});
