// The service on a real Orthanc's own API.
import { plan } from "../support/carriers";
import { encode, encodeItems } from "../support/dicom";
import {
  IMPRECISE,
  SHEARED,
  SOUND,
  ct,
  ctSeries,
  link,
  registration,
  uid,
  uidOf,
} from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { deferred, scratch, scratchFile, until } from "../support/processes";
import { startProxy } from "../support/proxy";
import { jsonLines, matrixwatch, startWatch, startWorker } from "../support/service";

const tagged = (orthanc, id, verdict) =>
  until(async () => expect(await orthanc.tagOf(id)).toBe(verdict));
const QUICK = ["--poll-interval", "100ms", "--presence-interval", "200ms"];

test.each(["in-process", "BullMQ"])(
  "%s: old and new instances are tagged and counted once, and a restart repeats nothing",
  async (queue) => {
    const orthanc = await startOrthanc();
    // A comparison rightly writes the report again, at a time of its own.
    const args = ["--report-attachment", "always", "--context", "off"];
    if (queue === "BullMQ") {
      const redis = await startRedis();
      args.push("--redis", redis.url, "--concurrency", "0");
      await startWorker(`${orthanc.url}/dicom-web`, redis.url);
    }
    const objects = () => [
      [registration(SOUND), "pass"],
      [registration(SHEARED), "fail"],
      [registration(IMPRECISE), "warn"],
      [registration(SOUND.with(3, "12,5")), "fail"],
      [plan(encodeItems([link(SHEARED)], { syntax: "implicit" })), "fail"],
      [ct({ matrix: SHEARED, side: 512 }), "fail"],
      [ct({ side: 512 }), null],
    ];
    const store = (all) =>
      Promise.all(
        all.map(async ([object, verdict]) => ({
          object,
          verdict,
          id: await orthanc.store(object, { syntax: "implicit" }),
        })),
      );
    const before = await store(objects());
    await orthanc.storeAll(ctSeries(30));
    const watch = await startWatch(orthanc.url, args);
    const all = [...before, ...(await store(objects()))];
    await until(() => watch.settledAt(44));

    for (const { id, verdict, object } of all) {
      expect(await orthanc.tagOf(id)).toBe(verdict);
      expect(
        (await orthanc.call(`/instances/${id}/file`)).bytes.equals(
          encode(object, { syntax: "implicit" }),
        ),
      ).toBe(true);
    }
    expect(await watch.metric("instances_total", { verdict: "fail", modality: "REG" })).toBe(4);
    expect(await watch.metric("instances_total", { verdict: "no_matrix", modality: "CT" })).toBe(
      32,
    );
    expect([
      await watch.metric("open_failures", { origin: "live" }),
      await watch.metric("open_failures", { origin: "backfill" }),
    ]).toEqual([4, 4]);

    const { HasLabels = false } = (await orthanc.call("/system")).json;
    expect((await watch.metric("write_backs_total", { kind: "label" })) > 0).toBe(HasLabels);

    const [, sheared] = all;
    const attached = (await orthanc.call(`/instances/${sheared.id}/attachments/4213/data`)).json;
    const checked = await matrixwatch([
      "check",
      "--context",
      "off",
      "--format",
      "ndjson",
      scratchFile("a", encode(sheared.object)),
    ]);
    expect(attached).toEqual({
      ...JSON.parse(checked.stdout),
      source: `${orthanc.url}/instances/${sheared.id}`,
    });

    expect(await watch.stop()).toBe(0);
    const logged = () =>
      jsonLines(watch.log())
        .filter((line) => line.verdict)
        .map((line) => line.sopInstanceUid)
        .sort();
    const troubled = all
      .filter(({ verdict }) => verdict && verdict !== "pass")
      .map(({ object }) => uidOf(object));
    expect(logged()).toEqual(troubled.sort());

    const { Last } = (await orthanc.call("/changes?last")).json;
    const late = await orthanc.store(registration());
    await watch.start();
    await until(() => watch.settledAt(45));
    const writes = (await orthanc.call(`/changes?since=${Last}`)).json.Changes.filter((change) =>
      change.ChangeType.startsWith("Updated"),
    );
    expect(writes.map((change) => change.ID)).toEqual([late, late]);
    expect(logged()).toEqual(troubled);
  },
);

test("on Orthanc 1.12 with a password and CheckRevisions, labels follow overwrites and deletions", async () => {
  const orthanc = await startOrthanc({
    labels: true,
    password: "s3cret:@/",
    CheckRevisions: true,
    OverwriteInstances: true,
  });
  const watch = await startWatch(`${orthanc.url}/dicom-web/`, [...QUICK, "--username", "watcher"], {
    env: { MATRIXWATCH_PASSWORD: "s3cret:@/" },
  });
  const labels = (resource, expected) =>
    until(async () =>
      expect((await orthanc.call(`${resource}/labels`)).json.sort()).toEqual(expected),
    );
  const study = uid();
  const same = { study, series: uid(), sop: uid() };
  const sound = await orthanc.store(registration(SOUND, { study }));
  const studyPath = `/studies/${(await orthanc.call(`/instances/${sound}/study`)).json.ID}`;
  await orthanc.call(`${studyPath}/labels/tenant-a`, { method: "PUT" });
  const id = await orthanc.store(registration(SHEARED, same));
  await labels(`/instances/${id}`, ["matrixwatch-fail"]);
  await labels(studyPath, ["matrixwatch-fail", "tenant-a"]);

  await orthanc.store(registration(IMPRECISE, same));
  await tagged(orthanc, id, "warn");
  await labels(studyPath, ["matrixwatch-warn", "tenant-a"]);
  await until(() => watch.settledAt(3));

  // New settings and a new check replace tags that exist, which needs their revisions.
  await watch.stop();
  const strict = await startWatch(
    orthanc.url.replace("//", `//watcher:${encodeURIComponent("s3cret:@/")}@`),
    [...QUICK, "--rules", "imprecise=error"],
    { dataDir: watch.dataDir },
  );
  expect((await strict.call("/api/v1/results/recheck", { body: { filter: {} } })).json).toEqual({
    queued: 2,
  });
  await tagged(orthanc, id, "fail");
  await labels(`/instances/${id}`, ["matrixwatch-fail"]);
  await until(() => strict.settledAt(4));
  expect(
    (await orthanc.call(`/instances/${id}/attachments/4213/data`)).json.ruleSet.severities,
  ).toEqual({ imprecise: "error" });

  await orthanc.remove(id);
  await labels(studyPath, ["matrixwatch-pass", "tenant-a"]);
  expect(await strict.metric("open_failures")).toBe(0);
  expect(await strict.result(same.sop)).toMatchObject({
    verdict: "fail",
    open: false,
    deletedAt: expect.any(String),
  });
  expect(watch.log() + strict.log()).not.toContain("s3cret");
});

test.each([false, true])(
  "with CheckRevisions, tags are replaced and removed (Orthanc 1.12: %s)",
  async (labels) => {
    const orthanc = await startOrthanc({ labels, CheckRevisions: true });
    const incomplete = ct({ extra: [[0x00289537, "CS", "ISOCENTER"]] });
    const id = await orthanc.store(incomplete);
    const proxy = await startProxy(orthanc.url);
    const dataDir = scratch();
    for (const [i, [severity, verdict]] of [
      ["error", "fail"],
      ["warning", "warn"],
      ["off", null],
    ].entries()) {
      const watch = await startWatch(
        proxy.url,
        ["--rules", `matrix-missing=${severity}`, "--report-attachment", "always"],
        {
          dataDir,
        },
      );
      await until(() => watch.settledAt(i + 1));
      const attachment = await orthanc.call(`/instances/${id}/attachments/4213/data`);
      expect([
        await orthanc.tagOf(id),
        attachment.status === 200 ? attachment.json.verdict : null,
      ]).toEqual([verdict, verdict]);
      await watch.stop();
    }
    expect(
      proxy.seen.filter(({ headers }) => headers["if-match"]).map(({ method }) => method),
    ).toEqual(["PUT", "PUT", "DELETE", "DELETE"]);
  },
);

test.each([false, true])(
  "the pixels of a large slice are not fetched (Orthanc 1.12: %s)",
  async (labels) => {
    const orthanc = await startOrthanc({ labels });
    await orthanc.storeAll(ctSeries(5, { side: 512 }));
    const proxy = await startProxy(orthanc.url);
    const watch = await startWatch(proxy.url);
    await until(() => watch.settledAt(5));
    expect(proxy.seen.filter(({ path }) => path.endsWith("/file"))).toEqual([]);
    const id = await orthanc.store(ct({ side: 512, matrix: SHEARED }));
    await tagged(orthanc, id, "fail");
  },
);

test("--screen bytes finds a matrix in an opaque private value of a large slice", async () => {
  const orthanc = await startOrthanc();
  const extra = [
    [0x00290010, "LO", "EXAMPLE"],
    [0x00291000, "UN", encodeItems([link(SHEARED)], { syntax: "implicit" })],
  ];
  const id = await orthanc.store(ct({ side: 512, extra }), { syntax: "implicit" });
  await startWatch(orthanc.url, ["--screen", "bytes", "--tag-number", "5000"]);
  await until(async () => expect(await orthanc.tagOf(id, 5000)).toBe("fail"));
});

test("--from now leaves the old alone, --scope likely the unlikely, and a wider scope takes them later", async () => {
  const orthanc = await startOrthanc();
  const old = await orthanc.store(registration(SHEARED));
  const storedAt = (await orthanc.call("/tools/now")).text;
  await until(async () => (await orthanc.call("/tools/now")).text > storedAt);
  const watch = await startWatch(orthanc.url, [...QUICK, "--from", "now", "--scope", "likely"]);
  const startedAt = (await orthanc.call("/tools/now")).text;
  await until(async () => (await orthanc.call("/tools/now")).text > startedAt);
  const slice = await orthanc.store(ct({ matrix: SHEARED }));
  await orthanc.store(registration());
  await until(() => watch.settledAt(1));
  await watch.stop();
  const wider = await startWatch(orthanc.url, QUICK, { dataDir: watch.dataDir });
  await tagged(orthanc, slice, "fail");
  await until(() => wider.settledAt(2));
  expect(await orthanc.tagOf(old)).toBeNull();
});

test("a registration passes a stuck backfill, and an instance deleted meanwhile is no error", async () => {
  const orthanc = await startOrthanc();
  const slices = await Promise.all(ctSeries(40).map((slice) => orthanc.store(slice)));
  const { promise: released, resolve: release } = deferred();
  const proxy = await startProxy(
    orthanc.url,
    ({ path }) => slices.some((id) => path.includes(id)) && released,
  );
  const watch = await startWatch(proxy.url);
  await until(async () => (await watch.metric("backlog_instances", { lane: "screen" })) === 40);
  await tagged(orthanc, await orthanc.store(registration(SHEARED)), "fail");
  await orthanc.remove(slices[0]);
  release();
  await until(() => watch.settledAt(40));
  expect(await watch.metric("instances_total", { verdict: "error" })).toBe(0);
});

test("one UID stored twice is counted twice, and the routes give the worse copy", async () => {
  const orthanc = await startOrthanc();
  const sop = uid();
  const watch = await startWatch(orthanc.url);
  await orthanc.store(registration(SHEARED, { sop }));
  await until(() => watch.settledAt(1));
  await orthanc.store(registration(SOUND, { sop, patientId: "OTHER" }));
  await until(() => watch.settledAt(2));
  expect((await watch.result(sop)).verdict).toBe("fail");
  expect(
    (await watch.call("/api/v1/results")).json.results.map((result) => result.verdict),
  ).toEqual(["fail"]);
});
