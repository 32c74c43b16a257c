// What is told and when, on a real ledger, with a clock and channels that the test controls.
import pino from "pino";
import { checkBytes } from "../../src";
import { refOf } from "../../src/archive/dicomweb/dicomweb";
import { BACKFILL } from "../../src/archive/feed";
import { Notifier } from "../../src/coordinator/notifications/notifier";
import { Ledger } from "../../src/ledger/ledger";
import { MOST_WAITING_MESSAGES } from "../../src/ledger/outbox";
import { DeliveryError, textOf } from "../../src/notify/channel";
import { MOST_LISTED } from "../../src/notify/results-wording";
import { encode } from "../support/dicom";
import { IMPRECISE, SHEARED, SOUND, registration } from "../support/objects";
import { onCleanUp, scratch } from "../support/processes";
import { releasedDataDir } from "../support/released-ledger";

const [SECOND, MINUTE, HOUR, DAY] = [1e3, 60e3, 3600e3, 86400e3];
const [FAIL, WARN, PASS] = [SHEARED, IMPRECISE, SOUND].map((matrix) =>
  checkBytes(encode(registration(matrix))),
);
const withFinding = (rule, severity) => ({
  ...WARN,
  findings: [...WARN.findings, { rule, severity, path: "", message: "", clause: "" }],
});

function channel(name) {
  const self = {
    name,
    sent: [],
    attempts: 0,
    before: undefined as (message) => unknown,
    async send(message) {
      self.attempts++;
      await self.before?.(message);
      self.sent.push(message);
      return undefined;
    },
    close() {},
  };
  return self;
}

function service({ folder = scratch(), notifying = true, ...options } = {}) {
  const [webhook, email] = [channel("webhook"), channel("email")];
  const self = {
    webhook,
    email,
    // A Wednesday.
    now: new Date(2026, 2, 4, 12).getTime(),
    archive: "up" as "up" | "down" | "unknown",
    ledger: undefined as Ledger,
    notifier: undefined as Notifier,
    restart(on = true) {
      self.notifier?.stop();
      self.ledger?.close();
      self.ledger = Ledger.open(folder);
      self.notifier = new Notifier({
        ledger: self.ledger,
        log: pino({ enabled: false }),
        channels: on ? [webhook, email] : [],
        site: { archive: "pacs", publicUrl: "https://mw.example/" },
        options: {
          notifyDelay: 5 * SECOND,
          notifyMaxDelay: 2 * MINUTE,
          notifyOutageAfter: 10 * MINUTE,
          emailSummaryAt: "07:00",
          ...options,
        },
        relaxed: ["imprecise is off"],
        archiveState: () => self.archive,
        problemCount: () => 0,
        clock: () => self.now,
      });
    },
    list(sop, origin = "live") {
      const ref = { ...refOf("1", "2", sop, "REG"), version: "" };
      self.ledger.tasks.addJudging(ref, "likely", origin as "live");
      return ref;
    },
    judge(sop, report = FAIL, origin = "live") {
      const ref = self.list(sop, origin);
      const tasks = self.ledger.tasks.claim("likely", "ready", 99);
      const task = tasks.find((one) => one.ref.key === ref.key);
      self.ledger.record(task, { ...report, sopInstanceUid: sop }, true);
      return ref;
    },
    acknowledge: ({ key }) =>
      self.ledger.results.acknowledge([self.ledger.results.byKey(key).id], "a private note"),
    listed: () => self.ledger.commit({ state: { [BACKFILL]: { complete: true } } }),
    pass(ms) {
      self.now += ms;
      return self.notifier.tick();
    },
    events: () => webhook.sent.map(({ event }) => event),
  };
  self.restart(notifying);
  onCleanUp(() => self.ledger.close());
  return self;
}

const refuse = (details = {}) => Promise.reject(new DeliveryError("no", details));

test("one failure is told after the delay and only once, also on a released ledger", async () => {
  const s = service({ folder: releasedDataDir() });
  s.judge("9.1", { ...FAIL, ruleSet: { ...FAIL.ruleSet, severities: { imprecise: "off" } } });
  await s.pass(4 * SECOND);
  const told = () => s.webhook.sent.filter(({ event }) => event === "results.opened");
  expect(told()).toEqual([]);
  await s.pass(SECOND);
  s.judge("9.1");
  await s.pass(HOUR);
  expect(told()).toMatchObject([
    {
      subject: "matrixwatch on pacs: 1 new failure",
      url: "https://mw.example/result?uid=9.1",
      data: { results: [{ sopInstanceUid: "9.1", rules: ["not-orthonormal"] }] },
    },
  ]);
  expect(textOf(told()[0])).toContain("relax the rules: imprecise is off");
  expect(s.email.sent).toEqual(s.webhook.sent);
});

test("only what is live, serious and still open is told", async () => {
  const s = service();
  s.judge("1", PASS);
  s.judge("2", WARN);
  s.judge("3", withFinding("misaligned", "info"));
  s.judge("4", FAIL, "backfill");
  s.acknowledge(s.judge("5"));
  s.ledger.forget(s.judge("6"));
  s.judge("7");
  s.judge("7", WARN);
  await s.pass(HOUR);
  expect(s.events()).toEqual([]);
  s.judge("5");
  s.judge("2", withFinding("misaligned", "warning"));
  s.judge("8");
  await s.pass(HOUR);
  expect(s.webhook.sent).toMatchObject([
    {
      subject: "matrixwatch on pacs: 1 new failure and 1 new suspect registration",
      data: { results: [{ sopInstanceUid: "8" }, { sopInstanceUid: "2", suspect: true }] },
    },
  ]);
});

test("a burst of 300 over a minute, with a restart in it, is one message", async () => {
  const s = service();
  for (let i = 1; i <= 300; i++) {
    s.judge(`${"1".repeat(60)}.${i}`);
    if (i % 50 === 0) await s.pass(10 * SECOND);
    if (i === 150) s.restart();
  }
  await s.pass(5 * SECOND);
  const [message, ...others] = s.webhook.sent;
  expect([others, message.data.count, message.data.results.length]).toEqual([[], 300, MOST_LISTED]);
  expect(textOf(message).length).toBeLessThan(2000);
  expect(textOf(message)).toContain(`and ${301 - message.paragraphs.length} more`);
});

test("an endless trickle is told at the longest delay", async () => {
  const s = service();
  for (let i = 0; i < 60; i++) {
    s.judge(`${i}`);
    await s.pass(4 * SECOND);
  }
  expect(s.webhook.sent.map(({ data }) => data.count)).toEqual([30, 30]);
});

test("the backfill is counted once, when it is listed and judged", async () => {
  const s = service();
  s.judge("1", FAIL, "backfill");
  s.acknowledge(s.judge("2", FAIL, "backfill"));
  await s.pass(HOUR);
  s.list("3", "backfill");
  s.listed();
  await s.pass(HOUR);
  expect(s.events()).toEqual([]);
  s.judge("3", WARN, "backfill");
  s.restart();
  await s.pass(0);
  s.list("4", "backfill");
  s.restart();
  s.judge("4", FAIL, "backfill");
  await s.pass(HOUR);
  expect(s.webhook.sent.map(({ data }) => data)).toMatchObject([
    { instances: 3, open: { fail: 1, warn: 1, error: 0 }, relaxedRules: ["imprecise is off"] },
  ]);
});

test.each([false, true])("a backfill that ended unwatched is not told (%s)", async (notifying) => {
  const s = service({ notifying });
  s.restart(false);
  s.judge("1", FAIL, "backfill");
  s.listed();
  s.restart();
  await s.pass(HOUR);
  expect(s.events()).toEqual([]);
});

test("a long outage and its end are told once across restarts, and a short one never", async () => {
  const s = service();
  const stay = async (state, ms) => {
    s.archive = state;
    await s.pass(0);
    await s.pass(ms);
  };
  await stay("down", 9 * MINUTE);
  await stay("up", MINUTE);
  await stay("down", 6 * MINUTE);
  s.restart();
  await stay("unknown", MINUTE);
  expect(s.events()).toEqual([]);
  await stay("down", 3 * MINUTE);
  expect(s.events()).toEqual(["archive.down"]);
  await stay("up", SECOND);
  await stay("down", HOUR);
  s.restart();
  await stay("unknown", MINUTE);
  await stay("down", HOUR);
  s.restart();
  await stay("up", MINUTE);
  // The machine is shut down overnight, the archive first.
  await stay("down", SECOND);
  s.now += DAY;
  s.restart();
  await stay("down", 20 * SECOND);
  await stay("up", MINUTE);
  expect(s.events()).toEqual(["archive.down", "archive.up"]);
});

test("restarts neither skip nor double the daily summary", async () => {
  const s = service({ emailSummary: "daily" });
  await s.pass(0);
  s.judge("1", FAIL, "backfill");
  await s.pass(19 * HOUR - 1);
  expect(s.email.sent).toEqual([]);
  s.restart();
  await s.pass(1);
  s.restart();
  await s.pass(HOUR);
  s.now += 3 * DAY;
  s.restart();
  await s.pass(0);
  await s.pass(HOUR);
  expect(s.email.sent.map(({ data }) => data)).toMatchObject([
    { instances: 1, failures: 1, open: { fail: 1 } },
    { instances: 0, failures: 0, open: { fail: 1 } },
  ]);
  expect(s.events()).toEqual([]);
});

test("the weekly summary is sent on Mondays", async () => {
  const s = service({ emailSummary: "weekly" });
  for (let day = 0; day < 14; day++) await s.pass(DAY);
  expect(s.email.sent.map(({ timestamp }) => new Date(timestamp).getDate())).toEqual([9, 16]);
});

test("a channel that hangs holds up no other", async () => {
  const s = service();
  s.webhook.before = () => new Promise(() => {});
  for (const sop of ["1", "2"]) {
    s.judge(sop);
    void s.pass(MINUTE);
    await new Promise(setImmediate);
  }
  expect([s.webhook.attempts, s.email.sent.length]).toEqual([1, 2]);
});

test("an unforeseen fault of a channel neither stops the service nor is quoted", async () => {
  const s = service();
  s.webhook.before = () => Promise.reject(new TypeError("https://secret"));
  s.judge("1");
  await s.pass(MINUTE);
  expect(s.notifier.problems()).toEqual(["Cannot notify by webhook: an unforeseen fault occurred"]);
  expect(s.notifier.states()[0].pending).toBe(1);
});

test("a pause that was asked for holds, until a restart", async () => {
  const s = service();
  s.webhook.before = () => refuse({ retryAfterMs: HOUR });
  s.judge("1");
  await s.pass(MINUTE);
  s.judge("2");
  await s.pass(HOUR - 1);
  expect([s.webhook.attempts, s.notifier.problems()]).toEqual([
    1,
    ["Cannot notify by webhook: no"],
  ]);
  await s.pass(1);
  expect(s.webhook.attempts).toBe(2);
  s.webhook.before = undefined;
  s.restart();
  await s.pass(0);
  expect([s.webhook.sent, s.notifier.problems()]).toEqual([s.email.sent, []]);
});

test("a refused message holds up no other, and is given up after a week", async () => {
  const s = service();
  s.webhook.before = ({ url }) => url.endsWith("=1") && refuse({ onlyThisMessage: true });
  for (const sop of ["1", "2"]) {
    s.judge(sop);
    await s.pass(MINUTE);
  }
  expect(s.notifier.states()[0]).toMatchObject({
    failing: true,
    pending: 1,
    outcomes: { sent: 1 },
  });
  await s.pass(7 * DAY);
  expect(s.notifier.states()[0]).toMatchObject({ pending: 0, outcomes: { dropped: 1 } });
});

test("the outbox of a channel that stays down keeps the newest messages", async () => {
  const s = service({ folder: "" });
  s.webhook.before = () => refuse();
  for (let i = 0; i < MOST_WAITING_MESSAGES + 3; i++) {
    s.judge(`${i}`);
    await s.pass(MINUTE);
  }
  s.webhook.before = undefined;
  await s.pass(HOUR);
  expect(s.webhook.sent).toEqual(s.email.sent.slice(3));
  expect(s.notifier.states()[0]).toMatchObject({ failing: false, outcomes: { dropped: 3 } });
});
