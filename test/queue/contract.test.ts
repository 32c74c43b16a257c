// What both queues promise to the coordinator.
import { BullMqQueue } from "../../src/queue/bullmq";
import { InProcessQueue } from "../../src/queue/in-process";
import { RedisLink } from "../../src/queue/redis";
import { startRedis } from "../support/peers";
import { onCleanUp, until } from "../support/processes";

let redis;
beforeAll(async () => {
  redis = await startRedis();
});

function linkTo(name) {
  const link = new RedisLink(redis.url, name);
  onCleanUp(() => link.close());
  return link;
}

const OPENERS = {
  "in-process": (...parts) => new InProcessQueue(...parts),
  BullMQ: (...parts) => new BullMqQueue(linkTo(`q${Math.random()}`), ...parts),
};

async function open(kind, concurrency) {
  const [events, started, gates] = [[], [], []];
  const handler = async (job, id) => {
    started.push(id);
    if (job.hold) await new Promise((resolve) => gates.push(resolve));
    if (job.crash) throw new Error("crash");
    return { echo: job };
  };
  const listener = {
    done: (id, result) => events.push(["done", id, result]),
    lost: (id, crashed) => events.push(["lost", id, crashed]),
    changed() {},
  };
  const queue = OPENERS[kind](handler, concurrency, listener);
  const release = () => gates.splice(0).forEach((resolve) => resolve());
  onCleanUp(() => (release(), queue.close()));
  await until(() => !queue.status().problem && queue.status().slots === concurrency);
  return { queue, events, started, release };
}

describe.each(Object.keys(OPENERS))("%s", (kind) => {
  test("every job ends once, with its result or as a crash", async () => {
    const { queue, events } = await open(kind, 2);
    queue.send("likely", "a", { text: "é\n" }, false);
    queue.send("screen", "b", { crash: true }, false);
    await until(() => events.length === 2);
    expect(events.sort()).toEqual([
      ["done", "a", { echo: { text: "é\n" } }],
      ["lost", "b", true],
    ]);
    expect(queue.status()).toEqual({ workers: 1, slots: 2 });
  });

  test("a full lane holds up only itself, and an urgent job goes first", async () => {
    const { queue, events, started, release } = await open(kind, 1);
    queue.send("screen", "blocker", { hold: true }, false);
    await until(() => started.length === 1);
    queue.send("screen", "routine", {}, false);
    queue.send("screen", "urgent", {}, true);
    queue.send("likely", "other-lane", {}, false);
    await until(() => events.length === 1);
    expect(started).toEqual(["blocker", "other-lane"]);
    release();
    await until(() => events.length === 4);
    expect(started.slice(2)).toEqual(["urgent", "routine"]);
  });
});

test("a job that Redis has lost, or whose list it has evicted, is reported as lost, without blame", async () => {
  const { queue, events, started } = await open("BullMQ", 1);
  queue.send("likely", "running", { hold: true }, false);
  await until(() => started.length === 1);
  await redis.client.flushall();
  queue.send("likely", "waiting", {}, false);
  const list = await until(async () => (await redis.client.keys("*.likely:wait"))[0] ?? false);
  await redis.client.del(list);
  await until(() => events.length === 2);
  expect(events.sort()).toEqual([
    ["lost", "running", false],
    ["lost", "waiting", false],
  ]);
  expect(await redis.client.keys("*:waiting")).toEqual([]);
});

test("processes share one pace", async () => {
  const links = [linkTo("pace"), linkTo("pace")];
  await Promise.all(links.map((link) => link.settled()));
  const waits = [];
  for (const link of [...links, ...links])
    waits.push(Math.round((await link.pacer(0.01)) / 100_000));
  expect(waits).toEqual([0, 1, 2, 3]);
});

test("no job is sent while a worker of version 0.1 is on the queue", async () => {
  await redis.client.zadd("matrixwatch:mixed:members", Date.now(), "worker 4 old");
  const queue = new BullMqQueue(linkTo("mixed"), async () => {}, 1, { changed() {} });
  onCleanUp(() => queue.close());
  await until(() =>
    expect(queue.status()).toMatchObject({
      slots: 0,
      problem: expect.stringContaining("another matrixwatch version"),
    }),
  );
});

test("a watch that takes jobs holds 11 connections, two of them for each lane", async () => {
  const own = await startRedis();
  const link = new RedisLink(own.url, "counted");
  onCleanUp(() => link.close());
  const queue = new BullMqQueue(link, async () => {}, 1, { changed() {} });
  onCleanUp(() => queue.close());
  const clients = async () => (await own.client.client("LIST")).trim().split("\n");
  const blocked = async () => (await clients()).filter((line) => line.includes(" flags=b "));
  await until(async () => (await blocked()).length === 8);
  // One more is this test's own.
  expect(await clients()).toHaveLength(12);
});

test("a lane that cannot be opened leaves no connections behind for the others", async () => {
  const own = await startRedis();
  const link = new RedisLink(own.url, "blocked");
  onCleanUp(() => link.close());
  const key = link.keys.inLane("images", "wait");
  await own.client.set(key, "not a list");
  let failures = 0;
  const changed = () => (failures += Number(Boolean(queue.status().problem)));
  const queue = new BullMqQueue(link, async () => {}, 0, { changed });
  onCleanUp(() => queue.close());
  await until(() => failures > 0);
  await own.client.del(key);
  await until(() => !queue.status().problem);
  const clients = async () => (await own.client.client("LIST")).trim().split("\n");
  await until(async () => (await clients()).filter((one) => one.includes("cmd=xread")).length >= 4);
  // Four read events, two are shared, and one is this test's own.
  expect(await clients()).toHaveLength(7);
});
