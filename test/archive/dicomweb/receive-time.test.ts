// dcm4chee's poll by time of receipt, on the fake archive.
import { startFakeArchive } from "../../support/fake-archive";
import { SHEARED, ct, seriesOf, studyOf, uidOf } from "../../support/objects";
import { until } from "../../support/processes";
import { startWatch } from "../../support/service";

/** No other poll finds an old CT study, and the sweep gets no answer. */
const FLAGS = ["--poll-interval", "200ms", "--context", "off"];

async function watching(quirks, initial = []) {
  const fake = await startFakeArchive(quirks, initial);
  fake.intercept = ({ path, query }) =>
    path.includes("/studies?") && [...query.keys()].join() === "includefield,limit";
  const watch = await startWatch(fake.url, FLAGS);
  const asked = () => fake.seen.filter(({ path }) => path.includes("ReceiveDateTime=")).length;
  const found = (object) =>
    until(async () =>
      expect(await watch.result(uidOf(object))).toMatchObject({ verdict: "fail", origin: "live" }),
    );
  return { fake, watch, asked, found };
}

test("a series added to an old study is found, also late, in part, or while we are down", async () => {
  const old = ct({ matrix: SHEARED });
  const { fake, watch, asked, found } = await watching({ receiveTime: "series" });
  fake.addAt(old, Date.now() - 60_000);
  await until(() => asked() > 2);
  const [added, addedAt] = [ct({ study: studyOf(old), matrix: SHEARED }), Date.now()];
  fake.add(added);
  await found(added);
  const nextSlice = ct({ study: studyOf(old), series: seriesOf(added), matrix: SHEARED });
  const committedLate = ct({ matrix: SHEARED });
  fake.add(nextSlice);
  fake.addAt(committedLate, addedAt);
  await Promise.all([found(nextSlice), found(committedLate)]);

  await watch.stop();
  const meanwhile = ct({ matrix: SHEARED });
  fake.addAt(meanwhile, addedAt);
  await watch.start();
  await found(meanwhile);
  expect(await watch.result(uidOf(old))).toBeNull();
});

test("without the key of series, studies are polled, in narrower windows if need be", async () => {
  const { fake, asked, found } = await watching({ receiveTime: "studies", mostMatches: 2 });
  await until(() => asked() > 2);
  const objects = Array.from({ length: 5 }, () => ct({ matrix: SHEARED }));
  objects.forEach((object, i) => fake.addAt(object, Date.now() + i * 20_000));
  await Promise.all(objects.map(found));
});

test("a server that ignores both keys is asked once for each", async () => {
  const { fake, watch, asked } = await watching({ receiveTime: "ignored" }, [ct()]);
  await until(() => fake.seen.filter(({ path }) => path.includes("Modality=REG")).length > 5);
  expect(asked()).toBe(2);
  await watch.settledAt(0);
});
