// The settings of notifications, and their parsers.
import { UserError } from "../support/errors";
import * as as from "./parsers";

const ADDRESS = "[\\w.!#$%&'*+/=?^`{|}~-]+@[\\w.-]+";
const mailbox = as.matching(
  new RegExp(`^(${ADDRESS}|[\\p{L}\\p{N} .'-]*<${ADDRESS}>)$`, "u"),
  "an e-mail address, such as physics@example.org",
);

/** Standard Webhooks asks for at least 24 bytes, which are 32 characters of base64. */
const signingSecret = as.matching(
  /^(whsec_)?[A-Za-z0-9+/]{32,}={0,2}$/,
  "whsec_ followed by at least 24 random bytes in base64; make them with: openssl rand -base64 32",
);

/** Ends with a slash. It goes out in every message, so it must hold no password. */
function publicUrl(raw: unknown): string {
  const { origin, pathname, username, password, search, hash } = new URL(
    as.url("http", "https")(raw),
  );
  if (username || password || search || hash)
    throw new UserError("must be the page's address, without a password, a ? or a #");
  return origin + pathname.replace(/\/?$/, "/");
}

function smtpUrl(raw: unknown): string {
  const given = as.url("smtp", "smtps")(raw);
  const { pathname, search, hash } = new URL(given);
  if (pathname.length <= 1 && !search && !hash) return given;
  throw new UserError("must end after the port. In a password, write / ? # as %2F %3F %23");
}

const file = { argument: "FILE", parse: as.text, path: true } as const;
const time = { argument: "TIME", parse: as.duration } as const;

// prettier-ignore
export const NOTIFICATION_SETTINGS = {
  publicUrl: { argument: "URL", parse: publicUrl, help: "the address at which people open the page, for the link in each message" },
  webhookUrl: { argument: "URL", parse: as.url("https", "http"), help: "post each message to this URL, as JSON" },
  webhookUrlFile: { ...file, holds: "webhookUrl", help: "a file that holds that URL" },
  webhookSecret: { argument: "SECRET", parse: signingSecret, help: "sign each post as Standard Webhooks does" },
  webhookSecretFile: { ...file, holds: "webhookSecret", help: "a file that holds that secret" },
  webhookFormat: { argument: "FORMAT", parse: as.oneOf("auto", "json", "text", "discord", "teams"), default: "auto", help: "json, text, discord, teams, or auto to choose by the URL" },
  smtpUrl: { argument: "URL", parse: smtpUrl, help: "send each message by e-mail through this smtp:// or smtps:// server" },
  smtpUrlFile: { ...file, holds: "smtpUrl", help: "a file that holds that URL" },
  smtpTls: { argument: "WHEN", parse: as.oneOf("auto", "required", "none"), default: "auto", help: "auto, required or none; only none lets a password travel without TLS" },
  emailFrom: { argument: "ADDRESS", parse: mailbox, help: "the sender of the e-mail" },
  emailTo: { argument: "ADDRESSES", parse: as.listOf(mailbox), repeats: true, help: "its recipients, with commas between them" },
  emailSummary: { argument: "PERIOD", parse: as.oneOf("daily", "weekly"), help: "daily or weekly: also send a summary, which shows that the service is alive" },
  emailSummaryAt: { argument: "HH:MM", parse: as.matching(/^([01]?\d|2[0-3]):[0-5]\d$/, "a time of day, such as 07:00"), default: "07:00", help: "the local time of the summary; a weekly one is sent on Monday" },
  notifyDelay: { ...time, default: "5s", help: "how long a new failure waits for others to join its message" },
  notifyMaxDelay: { ...time, default: "2m", help: "the longest that it waits while more keep arriving" },
  notifyOutageAfter: { ...time, default: "10m", help: "how long the archive must be down before a message says so" },
  notifyTimeout: { ...time, default: "20s", help: "how long the webhook or the mail server may stay silent" },
} as const;
