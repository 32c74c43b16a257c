// Notifications from the running service, with a real Orthanc and a real SMTP server.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { IMPRECISE, PATIENT, SHEARED, registration, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { scratch, scratchFile, until } from "../support/processes";
import { matrixwatch, startWatch } from "../support/service";
import { startSmtp } from "../support/smtp";
import { startWebhookReceiver } from "../support/webhook-receiver";

const PASSWORD = "mail-password";
let orthanc, smtp, hook, flags;

beforeEach(async () => {
  [orthanc, smtp, hook] = await Promise.all([
    startOrthanc(),
    startSmtp({ password: PASSWORD }),
    startWebhookReceiver(),
  ]);
  flags = Object.entries({
    "--webhook-url-file": scratchFile("url", `${hook.url}\n`),
    "--webhook-secret-file": scratchFile("secret", hook.secret),
    "--smtp-url-file": scratchFile("smtp", `smtp://me:${PASSWORD}@${smtp.host}`),
    "--smtp-tls": "none",
    "--email-from": "mw@example.org",
    "--email-to": "physics@example.org",
    "--public-url": "https://qa.example/mw",
  }).flat();
});

function expectNoSecret(text) {
  for (const secret of [hook.token, hook.secret, PASSWORD, PATIENT.name, PATIENT.id])
    expect(text).not.toContain(secret);
}

test("a backfill, a failure and an outage are each told once, through kills", async () => {
  await orthanc.storeAll([registration(SHEARED), registration(SHEARED)]);
  const times = ["--notify-delay", "200ms", "--notify-outage-after", "500ms"];
  const watch = await startWatch(orthanc.url, [...flags, ...times, "--log-level", "debug"], {
    ready: false,
  });
  const told = (event) => until(() => hook.messages(event)[0] ?? false);
  expect((await told("backfill.finished")).data).toMatchObject({ instances: 2, open: { fail: 2 } });

  hook.intercept = ({ send }) => send(429, hook.url, { "retry-after": "3000" });
  const failure = registration(SHEARED, { manufacturer: "<!here>\r\nBcc: x@example.org" });
  await orthanc.storeAll([registration(IMPRECISE), failure]);
  const failing = (channel) => watch.metric("notification_channel_failing", { channel });
  await until(async () => (await failing("webhook")) === 1);
  await until(
    async () => (await watch.metric("notifications_pending", { channel: "email" })) === 0,
  );
  const [status, metrics] = [await watch.call("/api/v1/status"), await watch.call("/metrics")];
  expect([status.json.ready, status.json.problems, await failing("email")]).toEqual([
    true,
    ["Cannot notify by webhook: the receiver asks for fewer messages (HTTP 429)"],
    0,
  ]);
  await watch.stop("SIGKILL");
  for (const name of readdirSync(watch.dataDir))
    expectNoSecret(readFileSync(join(watch.dataDir, name), "latin1"));

  hook.intercept = undefined;
  await orthanc.stop("SIGKILL");
  await watch.start();
  const { id, url, data } = await told("results.opened");
  expect([url, data.count]).toEqual([`https://qa.example/mw/result?uid=${uidOf(failure)}`, 1]);
  const [first, second] = hook.attempts.filter((attempt) => attempt.id === id);
  expect([first.accepted, first.body]).toEqual([false, second.body]);

  await told("archive.down");
  await watch.stop("SIGKILL");
  await orthanc.start();
  await watch.start();
  await told("archive.up");
  const mailIds = () => [...new Set(smtp.mails().map(({ headers }) => headers["message-id"]))];
  await until(() => mailIds().length === 4);
  expect(await watch.stop()).toBe(0);

  expect(mailIds()).toEqual(hook.messages().map((message) => `<${message.id}@example.org>`));
  expect(hook.attempts.filter(({ signed }) => !signed)).toEqual([]);
  expect(smtp.mails()[1]).toMatchObject({
    to: ["physics@example.org"],
    text: expect.stringContaining("It was made by here Bcc x example org Aligner v1.0."),
  });
  expectNoSecret(watch.log() + metrics.text + JSON.stringify([hook.messages(), smtp.mails()]));
});

test("doctor sends a test message only when asked", async () => {
  const doctor = async (...args) => {
    const own = ["--listen", "127.0.0.1:0", "--data-dir", scratch()];
    const { status, stdout, stderr } = await matrixwatch(["doctor", orthanc.url, ...own, ...args]);
    expectNoSecret(stdout + stderr);
    return `${status}\n${stdout}`;
  };
  expect(await doctor(...flags)).toMatch(/^0.*note +webhook.*note +email/s);
  expect(hook.attempts).toEqual([]);
  hook.intercept = ({ send }) => send(404, hook.url);
  expect(await doctor(...flags, "--send-test")).toMatch(/^1.*problem webhook.*404.*ok +email/s);
  expect(JSON.parse(hook.attempts.at(-1).body).event).toBe("test");
  await until(() => smtp.mails().some(({ headers }) => headers.subject.endsWith("test message")));
  expect(await doctor("--send-test")).toMatch(/^1.*--send-test needs --webhook-url/s);
});
