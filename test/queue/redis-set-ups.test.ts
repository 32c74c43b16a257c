// Real Redis servers as operators set them up: each one works, or is refused with its fix.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { RedisLink } from "../../src/queue/redis";
import { diagnoseRedis } from "../../src/queue/redis-diagnosis";
import { NEEDED_COMMANDS } from "../../src/queue/redis-rights";
import { makeCertificate } from "../support/certificate";
import { SHEARED, registration } from "../support/objects";
import { startOrthanc, startRedis } from "../support/peers";
import { ROOT, freePort, scratch, until } from "../support/processes";
import { startAddress, startCluster, startClusterReplica } from "../support/redis-set-ups";
import { jsonLines, matrixwatch, startWatch, startWorker } from "../support/service";

let orthanc, redis, cluster, shards;
beforeAll(async () => {
  [orthanc, redis, [cluster], shards] = await Promise.all([
    startOrthanc(),
    startRedis(),
    startCluster(1),
    startCluster(2),
  ]);
});

const diagnose = (url) => diagnoseRedis(new RedisLink(url, "q"));
const problem = (text) => ({ status: "problem", text: expect.stringMatching(text) });
const changesOf = async ({ client }) =>
  /rdb_changes_since_last_save:\d+/.exec(await client.info())[0];

async function userWith(rules, server = redis) {
  await server.client.acl("SETUSER", "mw", "reset", "on", ">pw", ...rules.split(" "));
  return `redis://mw:pw@127.0.0.1:${server.port}`;
}

function startPair(url, more = []) {
  const args = ["--queue-name", "q", ...more];
  return Promise.all([
    startWatch(orthanc.url, ["--redis", url, "--concurrency", "0", "--from", "now", ...args]),
    startWorker(orthanc.url, url, args),
  ]);
}

async function expectJudged() {
  const id = await orthanc.store(registration(SHEARED));
  expect(await until(() => orthanc.tagOf(id))).toBe("fail");
}

const stemsIn = async ({ client }) =>
  [...new Set((await client.keys("*")).map((key) => key.split(":", 2).join(":")))].sort();

test("a cluster of one shard carries the queue, even if it is away at the start", async () => {
  const address = await startAddress({ port: await freePort() });
  const args = ["--redis", address.url, "--queue-name", "q", "--from", "now"];
  const watch = await startWatch(orthanc.url, args, { ready: false });
  await until(() => watch.log().includes("Watching"));
  address.target = cluster;
  await expectJudged();
  expect(await stemsIn(cluster)).toEqual(
    ["", ".compare", ".images", ".likely", ".screen"].map((lane) => `matrixwatch:{q}${lane}`),
  );
  expect(await diagnose(cluster.url)).toEqual({
    status: "ok",
    text: expect.stringContaining("a cluster; queue q has 1 live worker"),
  });
});

test("a database number that a cluster does not have is pointed out", async () => {
  expect(await diagnose(`${cluster.url}/2`)).toEqual({
    status: "note",
    text: expect.stringContaining("database 0 is used"),
  });
});

test("a cluster that calls itself standalone is still known for one", async () => {
  const { url } = await startAddress(cluster, (reply) => reply.replaceAll("cluster", "unknown"));
  expect((await diagnose(url)).text).toContain("a cluster");
});

test("a user with the listed rights alone, and so without INFO, works on the released key names", async () => {
  const grants = NEEDED_COMMANDS.map((name) => `+${name.replace(" ", "|")}`).join(" ");
  const url = await userWith(`~matrixwatch:q:* ~matrixwatch:q.* ${grants}`);
  const before = await changesOf(redis);
  expect(await diagnose(url)).toEqual({ status: "ok", text: expect.stringMatching(/^Redis \d/) });
  expect(await changesOf(redis)).toBe(before);
  const [watch, worker] = await startPair(url, ["--max-requests-per-second", "500"]);
  await expectJudged();
  expect(await stemsIn(redis)).toEqual(
    ["", ".compare", ".images", ".likely", ".screen"].map((lane) => `matrixwatch:q${lane}`),
  );
  await Promise.all([watch.stop(), worker.stop()]);
  const lines = jsonLines(watch.log() + worker.process.stderr);
  expect(lines.filter(({ level, verdict }) => level !== "info" && !verdict)).toEqual([]);
  const denied = (await redis.client.acl("LOG", 100)).map(
    (entry) => entry[entry.indexOf("object") + 1],
  );
  expect(denied.filter((name) => !/^(info|client\|(setinfo|maint))/.test(name))).toEqual([]);
});

test("the user that the manual sets up passes, on a cluster too", async () => {
  const manual = readFileSync(join(ROOT, "docs/operations.md"), "utf8");
  const [, rules] = /^ACL SETUSER matrixwatch on >PASSWORD (.*)$/m.exec(manual);
  for (const server of [redis, cluster])
    expect(await diagnose(await userWith(rules, server))).toMatchObject({ status: "ok" });
});

test.each([
  ["~* +@all -eval", /may not run EVAL\. .*SETUSER NAME \+eval$/],
  ["~* +@all -evalsha -@stream", /SETUSER NAME \+evalsha \+xadd \+xread \+xtrim$/],
  ["~* +@all -client", /SETUSER NAME \+client\|setname$/],
  ["~* +@all -@write", /may not run BZPOPMIN, DEL, /],
  ["~other:* +@all", /SETUSER NAME ~matrixwatch:\*/],
  ["~matrixwatch:q:* +@all", /SETUSER NAME ~matrixwatch:\*/],
])("a user with %s is told what to allow", async (rules, fix) => {
  expect(await diagnose(await userWith(rules))).toEqual(problem(fix));
});

test("several shards, an old version, no scripts and a full memory are named", async () => {
  for (const { url } of shards) expect(await diagnose(url)).toEqual(problem(/several shards/));
  // No old Redis is at hand, so only the version that this one gives is changed.
  const old = await startAddress(redis, (reply) => reply.replace(/\n\d(\.\d+\.\d+\r)/, "\n4$1"));
  expect(await diagnose(old.url)).toEqual(problem(/4\..* too old\. Use Redis 5/));
  const scriptless = await startRedis({ config: ["--rename-command", "EVAL", ""] });
  expect(await diagnose(scriptless.url)).toEqual(problem(/no EVAL command/));
  const small = await startRedis({
    config: ["--maxmemory", "64mb", "--maxmemory-policy", "allkeys-lru"],
  });
  expect(await diagnose(small.url)).toEqual({
    status: "note",
    text: expect.stringContaining("Set maxmemory-policy to noeviction"),
  });
  await small.client.config("SET", "maxmemory-policy", "noeviction", "maxmemory", "1");
  expect(await diagnose(small.url)).toEqual(problem(/memory is full/));
});

test("watch, worker and doctor all refuse a read-only replica, even without INFO", async () => {
  const replica = await startRedis({ config: ["--replicaof", "127.0.0.1", `${await freePort()}`] });
  const target = [orthanc.url, "--redis", await userWith("~* +@all -info", replica)];
  const own = ["--data-dir", scratch(), "--listen", `127.0.0.1:${await freePort()}`];
  const commands = [
    ["watch", ...target, ...own],
    ["worker", ...target],
    ["doctor", ...target],
  ];
  const fix = expect.stringMatching(/read-only replica\. Give --redis the address of the primary/);
  expect(await Promise.all(commands.map((args) => matrixwatch(args)))).toMatchObject([
    { status: 2, stderr: fix },
    { status: 2, stderr: fix },
    { status: 1, stdout: fix },
  ]);
});

test("after a failover behind one address, every connection moves to the new primary", async () => {
  const [first, second] = await Promise.all([startRedis(), startRedis()]);
  const address = await startAddress(first);
  const [watch] = await startPair(address.url);
  await expectJudged();
  // The old primary copies nothing from the new one, so a reader that stayed would hear nothing.
  await first.client.replicaof("127.0.0.1", await freePort());
  await until(async () => (await watch.call("/readyz")).text.includes("read-only replica"));
  await until(async () => /flags=b.*cmd=xread/.test(await first.client.client("LIST")));
  address.target = second;
  await expectJudged();
  await until(() => [...address.open.values()].every((server) => server === second));
  await until(async () => (await watch.call("/readyz")).status === 200);
});

test("a failover in a cluster is followed too (long)", async () => {
  const [primary] = await startCluster(1);
  const replica = await startClusterReplica(primary);
  const address = await startAddress(primary);
  const args = ["--redis", address.url, "--from", "now"];
  const watch = await startWatch(orthanc.url, args);
  await replica.client.cluster("FAILOVER");
  await until(async () => (await watch.call("/readyz")).text.includes("read-only replica"));
  address.target = replica;
  await expectJudged();
});

test("rediss:// uses --ca-file and the client certificate, and names the one that is missing", async () => {
  const [{ certFile, keyFile }, port] = await Promise.all([makeCertificate(), freePort()]);
  const tls = { port, "cert-file": certFile, "key-file": keyFile, "ca-cert-file": certFile };
  await startRedis({
    config: Object.entries(tls).flatMap(([key, value]) => [`--tls-${key}`, `${value}`]),
  });
  const url = `rediss://127.0.0.1:${port}`;
  expect(await diagnose(url)).toEqual(problem(/not trusted.*--ca-file/));
  const trust = ["--ca-file", certFile];
  expect((await matrixwatch(["doctor", orthanc.url, "--redis", url, ...trust])).stdout).toMatch(
    /problem queue .*--cert-file and --key-file/,
  );
  await startPair(url, [...trust, "--cert-file", certFile, "--key-file", keyFile]);
  await expectJudged();
});
