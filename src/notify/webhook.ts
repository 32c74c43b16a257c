// Posts a message to a webhook, signed as Standard Webhooks (standardwebhooks.com) describes.
import { createHmac } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { unescape } from "node:querystring";
import { failedWith } from "../archive/archive-error";
import { retryAfterMs } from "../archive/http/http";
import { Transport } from "../archive/http/transport";
import { VERSION } from "../support/package";
import { DeliveryError } from "./channel";
import type { Channel } from "./channel";
import { connectionCause } from "./connection-cause";
import { formatFor, webhookBody } from "./webhook-body";
import type { WebhookFormat } from "./webhook-body";

export interface WebhookOptions {
  webhookUrl: string;
  webhookSecret?: string;
  webhookFormat?: WebhookFormat | "auto";
  caFile?: string;
  proxyFromEnv?: boolean;
  notifyTimeout: number;
}

const BODY_REFUSED = [400, 413, 422];

export function signature(secret: string, id: string, seconds: number, body: string): string {
  const key = Buffer.from(secret.replace(/^whsec_/, ""), "base64");
  return `v1,${createHmac("sha256", key).update(`${id}.${seconds}.${body}`).digest("base64")}`;
}

function explain(status: number): string {
  if (status < 400) return "the receiver redirects, which is not followed; give the final URL";
  if (BODY_REFUSED.includes(status))
    return "the receiver refused the message; check --webhook-format and --webhook-secret";
  if (status === 429) return "the receiver asks for fewer messages";
  if (status >= 500) return "the receiver failed";
  return "the receiver refused the request; check --webhook-url and --webhook-secret";
}

function refusal({ statusCode: status = 0, headers }: IncomingMessage): DeliveryError {
  return new DeliveryError(`${explain(status)} (HTTP ${status})`, {
    retryAfterMs: retryAfterMs(headers["retry-after"]),
    onlyThisMessage: BODY_REFUSED.includes(status),
  });
}

/** Moves a user name and password out of the URL and into a header. */
function takeCredentials(url: URL): Record<string, string> {
  if (!url.username && !url.password) return {};
  const pair = `${unescape(url.username)}:${unescape(url.password)}`;
  url.username = url.password = "";
  return { authorization: `Basic ${Buffer.from(pair).toString("base64")}` };
}

export function webhookChannel(options: WebhookOptions): Channel {
  const { webhookSecret: secret, webhookFormat = "auto", caFile, proxyFromEnv } = options;
  const url = new URL(options.webhookUrl);
  const credentials = takeCredentials(url);
  const format = webhookFormat === "auto" ? formatFor(url) : webhookFormat;
  // Named one by one, so that the archive's client certificate cannot come along.
  const transport = new Transport({ caFile, proxyFromEnv, timeout: options.notifyTimeout });
  return {
    name: "webhook",
    async send(message) {
      const body = webhookBody(message, format);
      const seconds = Math.floor(Date.now() / 1000);
      const headers = {
        ...credentials,
        "content-type": "application/json",
        "user-agent": `matrixwatch/${VERSION}`,
        "webhook-id": message.id,
        "webhook-timestamp": String(seconds),
        ...(secret && { "webhook-signature": signature(secret, message.id, seconds, body) }),
      };
      const reply = await transport.send(url, { method: "POST", headers, body }).catch((error) => {
        throw new DeliveryError(
          connectionCause(failedWith(error, "timeout") ? "timed out" : error),
        );
      });
      // The body is never read: it may echo the URL, or never end.
      reply.destroy();
      if (Math.floor((reply.statusCode ?? 0) / 100) !== 2) throw refusal(reply);
      return undefined;
    },
    close: () => transport.close(),
  };
}
