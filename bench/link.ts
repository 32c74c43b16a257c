// A loopback relay that counts bytes, and can add latency or limit bandwidth.
import { once } from "node:events";
import net from "node:net";
import { Transform, pipeline } from "node:stream";
import { onCleanUp } from "../test/support/processes";

/** A TCP proxy whose replies share one bandwidth, and whose requests arrive late. It counts requests and reply bytes. */
export async function startLink(target, { bytesPerSecond = Infinity, latencyMs = 0 } = {}) {
  const link = { url: "", bytes: 0, requests: 0 };
  let freeAt = 0;
  const after = (ms, pass) => (ms >= 1 ? setTimeout(pass, ms) : pass());
  const server = net.createServer({ noDelay: true }, (client) => {
    const upstream = net.connect({
      port: Number(new URL(target).port),
      host: "127.0.0.1",
      noDelay: true,
    });
    const late = new Transform({
      transform(chunk, _, done) {
        // A client waits for each reply, so every request starts a chunk.
        if (/^(GET|POST|PUT) /.test(chunk.toString("latin1", 0, 5))) link.requests++;
        after(latencyMs, () => done(null, chunk));
      },
    });
    const narrow = new Transform({
      transform(chunk, _, done) {
        link.bytes += chunk.length;
        freeAt = Math.max(freeAt, performance.now()) + (1000 * chunk.length) / bytesPerSecond;
        after(freeAt - performance.now(), () => done(null, chunk));
      },
    });
    pipeline(client, late, upstream, () => client.destroy());
    pipeline(upstream, narrow, client, () => upstream.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onCleanUp(() => void server.close());
  link.url = `http://127.0.0.1:${(server.address() as net.AddressInfo).port}`;
  return link;
}
