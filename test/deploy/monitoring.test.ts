// Metrics, alerts and the dashboard, on real Prometheus and Alertmanager.
import { join } from "node:path";
import { parse } from "yaml";
import { startFakeArchive } from "../support/fake-archive";
import { readProjectFile, startMonitoring } from "../support/monitoring";
import { MIRRORED, SHEARED, ct, registration, seriesOf, uidOf } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { ROOT, deferred, run, until } from "../support/processes";
import { startServer } from "../support/proxy";
import { register, scan, shifted } from "../support/scene";
import { sample, startWatch } from "../support/service";

const alerts = parse(readProjectFile("config/prometheus/alerts.yml")).groups[0].rules;

test("each alert has a firing and a quiet case that pass, and a runbook entry", async () => {
  expect(
    await run("promtool", ["test", "rules", join(ROOT, "config/prometheus/alerts.test.yml")]),
  ).toMatchObject({ status: 0 });
  const cases = parse(readProjectFile("config/prometheus/alerts.test.yml")).tests.flatMap(
    (one) => one.alert_rule_test,
  );
  for (const { alert, annotations } of alerts) {
    expect([
      alert,
      new Set(
        cases
          .filter(({ alertname }) => alertname === alert)
          .map(({ exp_alerts }) => exp_alerts.length),
      ),
    ]).toEqual([alert, new Set([0, 1])]);
    expect(annotations.runbook).toBe(`docs/runbook.md#${alert.toLowerCase()}`);
    expect(readProjectFile("docs/runbook.md")).toContain(`\n## ${alert}\n`);
  }
});

test("a live failure pages, a second pages again, acknowledging resolves, and every panel has data", async () => {
  const orthanc = await startOrthanc();
  await orthanc.storeAll([registration(SHEARED), ct()]);
  const watch = await startWatch(orthanc.url);
  const notices = [];
  const webhook = await startServer(
    ({ path, body, send }) => notices.push({ path, ...JSON.parse(body.toString()) }) && send(200),
  );
  const prometheus = await startMonitoring(watch.url, webhook.url);
  const pages = () => notices.filter(({ path }) => path === "/on-call");
  const firing = () =>
    pages().flatMap((page) =>
      page.alerts.filter((alert) => alert.status === "firing").map((alert) => alert.labels.opened),
    );

  await until(() => notices.length > 0);
  expect(notices).toMatchObject([
    {
      path: "/working-hours",
      commonLabels: { alertname: "MatrixwatchBackfillFindings", severity: "info" },
    },
  ]);
  await orthanc.storeAll([registration(SHEARED), registration(), ct()]);
  await until(() => firing().includes("1"));
  await orthanc.store(registration(MIRRORED));
  await until(() => firing().includes("2"));
  expect(pages().map((page) => page.status)).not.toContain("resolved");
  expect((await watch.call(`/${pages()[0].commonAnnotations.page}`)).text).toContain(
    "mirrors the patient",
  );
  await watch.call("/api/v1/results/acknowledge", {
    body: { filter: { origin: "live" }, note: "seen" },
  });
  await until(() => pages().at(-1).status === "resolved");
  expect(new Set(pages().map((page) => page.commonLabels.alertname))).toEqual(
    new Set(["MatrixwatchMalformedRegistrationOpen"]),
  );

  const { panels } = JSON.parse(readProjectFile("config/grafana/dashboards/matrixwatch.json"));
  const source = parse(readProjectFile("config/grafana/provisioning/datasources/prometheus.yml"))
    .datasources[0];
  // After a scrape that took longer than its interval, no series has data until the next one.
  const hasData = (label, expr) =>
    until(async () =>
      expect([label, (await prometheus.query(expr)).some(Number.isFinite)]).toEqual([label, true]),
    );
  for (const { title, targets, datasource } of panels) {
    expect(datasource.uid).toBe(source.uid);
    for (const { expr } of targets) {
      await hasData(
        title,
        expr.replaceAll("$instance", ".*").replace(/\$__(range|rate_interval)/g, "5m"),
      );
    }
  }
  for (const name of alerts.flatMap(({ expr }) => expr.match(/matrixwatch_\w+/g) ?? [])) {
    await hasData(name, name);
  }
}, 180_000);

test("every metric exists before its first event, moves, and is clean to promtool", async () => {
  const [failing, parked, unlisted] = [registration(SHEARED), registration(), registration()];
  const fake = await startFakeArchive();
  fake.intercept = ({ send }) => send(500);
  const webhook = await startServer(({ send }) => send(500));
  const notify = ["--webhook-url", webhook.url, "--notify-delay", "100ms"];
  const compare = ["--context-delay", "500ms"];
  const watch = await startWatch(
    fake.url,
    [
      "--poll-interval",
      "100ms",
      "--max-attempts",
      "1",
      "--write-back",
      "sr",
      ...notify,
      ...compare,
    ],
    { ready: false },
  );
  const scrapes = [];
  const scrape = async () => scrapes[scrapes.push((await watch.call("/metrics")).text) - 1];
  await until(async () => sample(await scrape(), "component_up", { component: "archive" }) === 0);
  const [first] = scrapes;

  const held = deferred();
  fake.intercept = async ({ path, method, send }) => {
    if (path.endsWith(uidOf(failing))) await held.promise;
    return (
      (method === "POST" ||
        path.endsWith(uidOf(parked)) ||
        path.includes(`${seriesOf(unlisted)}/instances?`)) &&
      send(500)
    );
  };
  await until(async () => sample(await scrape(), "backfill_listed") === 1);
  fake.add(failing);
  await until(async () => sample(await scrape(), "backlog_instances") === 1);
  held.resolve();
  const [moving, fixed] = [scan(), scan()];
  const suspect = register(moving, fixed, [shifted(900)]);
  for (const image of [...moving.images, ...fixed.images]) fake.add(image);
  fake.add(suspect);
  await until(async () => sample(await scrape(), "open_live_suspects") === 1);
  [parked, unlisted].forEach(fake.add);
  await until(async () =>
    ["parked_tasks", "write_backs_failing", "listing_gaps_total", "notifications_total"].every(
      (
        (text) => (name) =>
          sample(text, name) > 0
      )(await scrape()),
    ),
  );

  const names = [...first.matchAll(/^# TYPE matrixwatch_(\w+) (\w+)/gm)].map(([, name, type]) =>
    type === "histogram" ? `${name}_count` : name,
  );
  const still = names.filter((name) =>
    scrapes.every((text) => sample(text, name) === sample(first, name)),
  );
  expect(still.sort()).toEqual(["build_info", "start_time_seconds"]);
  const series = (text) =>
    text
      .split("\n")
      .filter((line) => /^matrixwatch_/.test(line))
      .map((line) => line.replace(/ \S+$/, ""));
  expect(series(scrapes.at(-1)).filter((one) => !series(first).includes(one))).toEqual([
    'matrixwatch_source_failures_total{manufacturer="Example",model="Aligner"}',
  ]);
  expect(await run("promtool", ["check", "metrics"], { input: scrapes.at(-1) })).toEqual({
    status: 0,
    stdout: "",
    stderr: "",
  });
});
