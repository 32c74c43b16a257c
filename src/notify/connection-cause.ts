// Says why a connection failed in our own words only, because an error's text may name a secret host.
import { messageOf } from "../support/errors";

const CAUSES: [RegExp, string][] = [
  [/proxy/i, "the proxy did not pass the request on"],
  [/altnames/i, "its certificate is for another name"],
  [/expired/i, "its certificate has expired"],
  [/certificate/i, "its certificate is not trusted; see --ca-file"],
  [/wrong version|packet length|speak TLS/i, "this port does not speak TLS; check the URL"],
  [/ECONNREFUSED|connection refused/i, "connection refused"],
  [/ENOTFOUND|EAI_AGAIN|no such host|looked up/i, "the host name could not be looked up"],
  [/UNREACH|no route/i, "no route to the host"],
  [/ETIMEDOUT|timed out|timeout|never received/i, "no answer in time; see --notify-timeout"],
  [/ECONNRESET|EPIPE|was cut|closed/i, "the connection was cut"],
];

export function connectionCause(error: unknown): string {
  const text = messageOf(error);
  return CAUSES.find(([pattern]) => pattern.test(text))?.[1] ?? "the connection failed";
}
