// Azure's change feed under a data partition, on the fake archive.
import { startFakeArchive } from "../support/fake-archive";
import { SHEARED, registration, uidOf } from "../support/objects";
import { until } from "../support/processes";
import { matrixwatch, startWatch } from "../support/service";

test.each(["v1", "v2"] as const)(
  "the %s change feed is read for one partition",
  async (changeFeed) => {
    const [old, fresh, foreign] = [SHEARED, SHEARED, SHEARED].map((m) => registration(m));
    const fake = await startFakeArchive({ changeFeed, partition: "Ward-1" }, [old]);
    fake.log(foreign, "create", "Ward-2");
    const watch = await startWatch(fake.url, ["--poll-interval", "200ms", "--context", "off"]);
    expect((await watch.call("/api/v1/status")).json.source).toBe("azure");
    await until(() => watch.settledAt(1));
    // The same UIDs can be stored in two partitions.
    fake.log(old, "delete", "Ward-2");
    fake.add(fresh);
    await until(() => watch.settledAt(2));
    expect(await watch.result(uidOf(old))).toMatchObject({ origin: "backfill", open: true });
    expect(await watch.result(uidOf(fresh))).toMatchObject({ origin: "live", open: true });
    expect(fake.seen.filter(({ path }) => path.includes(uidOf(foreign)))).toEqual([]);
  },
);

test("a partition that does not exist is not taken for an empty one", async () => {
  const fake = await startFakeArchive({ changeFeed: "v2", partition: "Ward-1" }, [registration()]);
  const wrong = fake.url.replace("Ward-1", "Ward-9");
  const { stderr } = await matrixwatch(["scan", wrong, "--source", "azure"]);
  expect(stderr).toContain("there is no Azure change feed at this address");
});
