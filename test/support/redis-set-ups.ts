// Real Redis servers as clusters, and one address that can be moved from one server to another.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { startRedis } from "./peers";
import { freePort, onCleanUp, until } from "./processes";

const SLOTS = 16384;

/** A server in cluster mode that has met `other`, if one is given. */
async function startNode(other = undefined) {
  const bus = await freePort();
  const config = `--cluster-enabled yes --cluster-port ${bus} --repl-diskless-sync-delay 0`;
  const node = await startRedis({ config: config.split(" ") });
  // With equal epochs, two nodes would first have to agree on whose word counts.
  await node.client.call("CLUSTER", "SET-CONFIG-EPOCH", other ? 1 : 2);
  await other?.client.call("CLUSTER", "MEET", "127.0.0.1", node.port, bus);
  return node;
}

export async function startClusterReplica(primary) {
  const [node, id] = [await startNode(primary), await primary.client.cluster("MYID")];
  await until(() => node.client.cluster("REPLICATE", id));
  await until(async () => (await node.client.info()).includes("master_link_status:up"));
  // The primary ignores a failover until it has heard of its replica.
  await until(async () => (await primary.client.cluster("NODES")).includes(" slave "));
  return node;
}

/** One primary for each shard. */
export async function startCluster(shards: 1 | 2) {
  const nodes = [];
  for (let i = 0; i < shards; i++) {
    const node = await startNode(nodes[0]);
    const share = SLOTS / shards;
    await node.client.call("CLUSTER", "ADDSLOTSRANGE", i * share, (i + 1) * share - 1);
    nodes.push(node);
  }
  const formed = new RegExp(`cluster_state:ok[^]*cluster_size:${shards}`);
  for (const { client } of nodes)
    await until(async () => formed.test(await client.cluster("INFO")));
  return nodes;
}

/** As with a DNS name, a change of `target` moves only new connections. */
export async function startAddress(target, rewrite = (reply) => reply) {
  const port = await freePort();
  const address = { url: `redis://127.0.0.1:${port}`, target, open: new Map() };
  const server = createServer((client) => {
    const upstream = connect(address.target.port, "127.0.0.1");
    address.open.set(client, address.target);
    const end = () => (address.open.delete(client), client.destroy(), upstream.destroy());
    for (const socket of [client, upstream]) socket.on("error", end).on("close", end);
    client.pipe(upstream);
    upstream.on("data", (bytes) => client.write(rewrite(bytes.toString("latin1")), "latin1"));
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  onCleanUp(() => {
    server.close();
    for (const client of address.open.keys()) client.destroy();
  });
  return address;
}
