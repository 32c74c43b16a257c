// A webhook receiver on loopback, which checks signatures and keeps what it gets.
import { createHmac, randomBytes } from "node:crypto";
import type { ServerOptions } from "node:https";
import { startServer } from "./proxy";
import type { Exchange } from "./proxy";

export async function startWebhookReceiver(tls?: ServerOptions) {
  const key = randomBytes(32);
  const secret = `whsec_${key.toString("base64")}`;
  /** The secret part of the URL. */
  const token = randomBytes(12).toString("hex");
  const attempts = [];
  const receiver = {
    /** Answers in place of the 200, if it returns true. It may be replaced at any time. */
    intercept: undefined as (exchange: Exchange) => unknown,
  };
  const server = await startServer(async (exchange) => {
    const { headers, path } = exchange;
    const [id, body] = [headers["webhook-id"], exchange.body.toString()];
    const hmac = createHmac("sha256", key).update(`${id}.${headers["webhook-timestamp"]}.${body}`);
    const signed = headers["webhook-signature"] === `v1,${hmac.digest("base64")}`;
    const attempt = { id, path, headers, body, signed, accepted: false };
    attempts.push(attempt);
    if ((await receiver.intercept?.(exchange)) === true) return;
    attempt.accepted = true;
    exchange.send(200, "ok");
  }, tls);
  const url = `${server.url}/hooks/${token}`;
  return Object.assign(receiver, {
    url,
    token,
    secret,
    /** For `watch` and `doctor`. */
    flags: ["--webhook-url", url, "--webhook-secret", secret],
    /** Every request, accepted or not. */
    attempts,
    /** The accepted messages, each id once. */
    messages(event?: string) {
      const byId = new Map(attempts.filter((one) => one.accepted).map((one) => [one.id, one.body]));
      const all = [...byId.values()].map((body) => JSON.parse(body));
      return all.filter((message) => !event || message.event === event);
    },
  });
}
