// A private aiosmtpd on loopback.
import { join } from "node:path";
import { freePort, launch, restartable } from "./processes";
import { jsonLines } from "./service";

/** `options` may hold `password`, and `tls` ("starttls" or "implicit") with `certFile` and `keyFile`. */
export async function startSmtp(options = {}) {
  const port = await freePort();
  const args = [join(__dirname, "smtp-server.py"), JSON.stringify({ ...options, port })];
  let running;
  const server = await restartable(
    () => (running = launch("/usr/bin/python3", args)),
    async () => running.stdout.includes("ready"),
  );
  const events = (key) =>
    jsonLines(running.stdout.replace(/[^\n]*$/, "")).filter((event) => key in event);
  return Object.assign(server, {
    host: `127.0.0.1:${port}`,
    mails: () => events("to"),
    logins: () => events("login"),
  });
}
