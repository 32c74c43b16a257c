// The webhook against a receiver on loopback, and e-mail against aiosmtpd.
import { readFileSync } from "node:fs";
import { channelsFor } from "../../src/notify/channels";
import { messageFrom } from "../../src/notify/message";
import { TEST_CONTENT } from "../../src/notify/service-wording";
import { signature } from "../../src/notify/webhook";
import { loadSettings } from "../../src/settings/load";
import { makeCertificate } from "../support/certificate";
import { basic } from "../support/http";
import { freePort, onCleanUp, until } from "../support/processes";
import { startSmtp } from "../support/smtp";
import { startWebhookReceiver } from "../support/webhook-receiver";

const message = messageFrom({ archive: "pacs" }, TEST_CONTENT, 0);
const PASSWORD = "p@ss/word";
const MAIL = { emailFrom: "Matrix Watch <mw@example.org>", emailTo: "a@example.org" };

async function channelOf(flags) {
  const [channel] = channelsFor(await loadSettings(flags, ["notify"], {}));
  onCleanUp(() => channel.close());
  return channel;
}
const send = async (flags) => (await channelOf(flags)).send(message);

let pem;
beforeAll(async () => (pem = await makeCertificate()));

test("the signature is that of the Standard Webhooks reference example", () => {
  const [secret, id] = ["whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", "msg_p5jXN8AQM9LWM0D4loKWxJek"];
  expect(signature(secret, id, 1614265330, '{"test": 2432232314}')).toBe(
    "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=",
  );
});

test("a webhook trusts --ca-file, and gets none of the archive's credentials", async () => {
  const [cert, key] = [readFileSync(pem.certFile), readFileSync(pem.keyFile)];
  const hook = await startWebhookReceiver({
    cert,
    key,
    requestCert: true,
    rejectUnauthorized: false,
  });
  let clientCertificate;
  hook.intercept = ({ response }) => (clientCertificate = response.socket["getPeerCertificate"]());
  await expect(send({ webhookUrl: hook.url })).rejects.toThrow("see --ca-file");
  const access = { ...pem, caFile: pem.certFile, token: "archive", headers: "X-Key: archive" };
  await send({ webhookUrl: hook.url, webhookSecret: hook.secret, ...access });
  expect([clientCertificate, hook.attempts[0].signed]).toEqual([{}, true]);
  expect(JSON.stringify(hook.attempts[0].headers)).not.toContain("archive");
  await send({ webhookUrl: hook.url.replace("//", "//me:a%40b@"), ...access });
  expect(hook.attempts[1].headers).toMatchObject(basic("me", "a@b"));
});

test("a webhook's failures are told without its URL or its reply", async () => {
  const hook = await startWebhookReceiver();
  const failure = (flags = {}) => send({ webhookUrl: hook.url, ...flags }).catch((error) => error);
  const cases: [number, object, object][] = [
    [307, { location: `${hook.url}/next` }, { onlyThisMessage: false }],
    [429, { "retry-after": "7" }, { retryAfterMs: 7000 }],
    [400, {}, { onlyThisMessage: true }],
    [500, {}, { onlyThisMessage: false }],
  ];
  for (const [status, headers, details] of cases) {
    hook.intercept = ({ send }) => send(status, hook.url, headers);
    const error = await failure();
    expect(error.details).toMatchObject(details);
    expect(error.message).toMatch(new RegExp(`^[a-zURL ,;-]+ \\(HTTP ${status}\\)$`));
  }
  expect(hook.attempts).toHaveLength(cases.length);
  hook.intercept = () => true;
  expect((await failure({ notifyTimeout: "50ms" })).message).toMatch(/^no answer in time/);
  const webhookUrl = `http://127.0.0.1:${await freePort()}/x`;
  expect((await failure({ webhookUrl })).message).toBe("connection refused");
});

test.each(["starttls", "implicit"])("e-mail logs in over %s TLS", async (tls) => {
  const smtp = await startSmtp({ ...pem, tls, password: PASSWORD });
  const url = (password) =>
    `${tls === "implicit" ? "smtps" : "smtp"}://me:${encodeURIComponent(password)}@${smtp.host}`;
  await expect(send({ ...MAIL, smtpUrl: url(PASSWORD) })).rejects.toThrow("see --ca-file");
  const trusting = { ...MAIL, caFile: pem.certFile };
  await expect(send({ ...trusting, smtpUrl: url("echoed") })).rejects.toThrow(
    /^the mail server refused the user name or password \(SMTP 535\)$/,
  );
  await send({ ...trusting, smtpUrl: url(PASSWORD) });
  await until(() => smtp.mails().length > 0);
  expect(smtp.logins().map((login) => login.tls)).toEqual([true, true]);
  expect(smtp.mails()[0].headers).toMatchObject({
    subject: "matrixwatch on pacs: test message",
    "message-id": `<${message.id}@example.org>`,
    "content-type": expect.stringMatching(/^text\/plain/),
  });
});

test("a password travels without TLS only when that is asked for", async () => {
  const smtp = await startSmtp({ password: "second" });
  await expect(send({ ...MAIL, smtpUrl: `smtp://me:first@${smtp.host}` })).rejects.toThrow(
    "does not offer TLS",
  );
  await expect(
    send({ ...MAIL, smtpUrl: `smtp://${smtp.host}`, smtpTls: "required" }),
  ).rejects.toThrow("does not offer TLS");
  await send({ ...MAIL, smtpUrl: `smtp://me:second@${smtp.host}`, smtpTls: "none" });
  await until(() => smtp.mails().length > 0);
  expect(smtp.logins()).toEqual([{ login: "second", tls: false }]);
});

test("a recipient who is put off gets the mail later, and an unknown one is reported", async () => {
  const smtp = await startSmtp();
  const flags = { ...MAIL, smtpUrl: `smtp://${smtp.host}` };
  const emailTo = "a@example.org, Later <greylisted@example.org>";
  const channel = await channelOf({ ...flags, emailTo });
  await expect(channel.send(message)).rejects.toThrow("put off 1 recipient");
  expect(await channel.send(message)).toBeUndefined();
  expect(await send({ ...flags, emailTo: "b@example.org,unknown@example.org" })).toMatch(
    "refused 1 recipient",
  );
  await until(() => smtp.mails().length === 3);
  expect(smtp.mails().map(({ to }) => to)).toEqual([
    ["a@example.org"],
    ["greylisted@example.org"],
    ["b@example.org"],
  ]);
});

test.each([
  [{ webhookUrl: "hooks/hidden" }, "--webhook-url must be a URL"],
  [{ webhookSecret: "hidden" }, "--webhook-secret must be whsec_"],
  [{ webhookSecret: "hidden".repeat(8) }, "needs --webhook-url"],
  [{ smtpUrl: "smtp://me:hidden@mail" }, "also needs --email-from and --email-to"],
  [{ smtpUrl: "smtp://me:hidden@mail?ignoreTLS=true" }, "must end after the port"],
  [{ emailSummary: "daily" }, "also needs --smtp-url"],
  [{ emailTo: "a@example.org\r\nBcc: hidden@example.org" }, "must be an e-mail address"],
  [{ publicUrl: "https://me:hidden@mw.example" }, "without a password"],
])("%j is refused without being quoted", async (flags, expected) => {
  const error = await channelOf(flags).catch((error) => error);
  expect(error.message).toContain(expected);
  expect(error.message).not.toContain("hidden");
});
