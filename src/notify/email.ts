// Sends a message as plain-text e-mail, through SMTP.
import { Socket } from "node:net";
import { unescape } from "node:querystring";
import { secureContextFor } from "../archive/http/secure-context";
import { codeOf } from "../support/errors";
import { count, isRecord } from "../support/text";
import { DeliveryError, textOf } from "./channel";
import type { Channel } from "./channel";
import { connectionCause } from "./connection-cause";

export interface EmailOptions {
  smtpUrl: string;
  smtpTls?: "auto" | "required" | "none";
  emailFrom: string;
  emailTo: string[];
  caFile?: string;
  notifyTimeout: number;
}

const PORTS = { relay: 25, submission: 587, tls: 465 };
const FIRST_PERMANENT_CODE = 500;

/** By nodemailer's error codes. */
const REFUSALS: Record<string, string> = {
  EAUTH: "the mail server refused the user name or password",
  ETLS: "the mail server does not offer TLS; use its TLS port, or --smtp-tls none to send in the clear",
  EENVELOPE: "the mail server refused the sender or the recipients; it may want a password",
  EMESSAGE: "the mail server refused the message",
};

/** The server's own text may echo the password, so only its number is kept. */
function deliveryError(error: unknown): DeliveryError {
  const reply = isRecord(error) ? Number(error.responseCode) : NaN;
  if (!reply) return new DeliveryError(connectionCause(error));
  const cause = REFUSALS[codeOf(error)] ?? "the mail server refused the connection";
  return new DeliveryError(`${cause} (SMTP ${reply})`, {
    onlyThisMessage: codeOf(error) === "EMESSAGE" && reply >= FIRST_PERMANENT_CODE,
  });
}

function serverOf({ smtpUrl, smtpTls, caFile, notifyTimeout }: EmailOptions): object {
  const { protocol, hostname, port, username, password } = new URL(smtpUrl);
  const secure = protocol === "smtps:";
  const logsIn = Boolean(username || password);
  return {
    host: hostname.replace(/^\[|\]$/g, ""),
    port: Number(port) || (secure ? PORTS.tls : logsIn ? PORTS.submission : PORTS.relay),
    secure,
    auth: logsIn ? { user: unescape(username), pass: unescape(password) } : undefined,
    requireTLS: smtpTls === "required" || (logsIn && smtpTls !== "none"),
    ignoreTLS: smtpTls === "none",
    tls: { secureContext: secureContextFor({ caFile }) },
    dnsTimeout: notifyTimeout,
    connectionTimeout: notifyTimeout,
    greetingTimeout: notifyTimeout,
    socketTimeout: notifyTimeout,
  };
}

export function emailChannel(options: EmailOptions): Channel {
  const { emailFrom: from, emailTo: to } = options;
  const server = serverOf(options);
  const domain = /@([\w.-]+)>?$/.exec(from)?.[1] ?? "localhost";
  /** By message: the recipients that the server has put off, while it took the others. */
  const putOff = new Map<string, string[]>();
  let socket: Socket | undefined;
  return {
    name: "email",
    async send(message) {
      const { createTransport } = await import("nodemailer");
      socket = new Socket();
      const remaining = putOff.get(message.id);
      const { rejectedErrors = [] } = await createTransport({ ...server, socket })
        .sendMail({
          from,
          to,
          envelope: { from, to: remaining ?? to },
          subject: message.subject,
          text: `${textOf(message)}\n`,
          messageId: `<${message.id}@${domain}>`,
          date: new Date(message.timestamp),
          // RFC 3834: no out-of-office replies.
          headers: { "Auto-Submitted": "auto-generated" },
        })
        .catch((error) => {
          const failure = deliveryError(error);
          throw remaining ? new DeliveryError(failure.message, { onlyThisMessage: true }) : failure;
        });
      const later = rejectedErrors.flatMap(({ responseCode = 0, recipient }) =>
        responseCode < FIRST_PERMANENT_CODE && recipient ? recipient : [],
      );
      if (later.length > 0) {
        putOff.set(message.id, later);
        const cause = `the mail server has put off ${count(later.length, "recipient")}`;
        throw new DeliveryError(cause, { onlyThisMessage: true });
      }
      putOff.delete(message.id);
      return rejectedErrors.length > 0
        ? `the mail server refused ${count(rejectedErrors.length, "recipient")}; check --email-to`
        : undefined;
    },
    close: () => void socket?.destroy(),
  };
}
