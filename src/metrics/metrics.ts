// The Prometheus registry, and the metrics that live only in this process.
import { Counter, Gauge, Histogram, Registry } from "prom-client";
import { REQUEST_OUTCOMES } from "../archive/archive-error";
import type { RequestOutcome } from "../archive/archive-error";
import type { Ledger } from "../ledger/ledger";
import type { Task } from "../ledger/tasks";
import { RULE_SET_VERSION } from "../rules/catalogue/catalogue";
import { WRITE_KINDS } from "../writeback/write-backs";
import { JUDGING_LANES } from "../queue/lanes";
import { VERSION } from "../support/package";
import { ledgerSeries } from "./ledger-series";
import type { Series } from "./ledger-series";
import { notificationSeries } from "./notification-series";
import type { ChannelState } from "./notification-series";

export interface LiveState {
  workers: number;
  lastPollAt: number | null;
  backfillComplete: boolean;
  up: Record<string, boolean>;
  channels: ChannelState[];
}

function liveSeries(state: () => LiveState): Series[] {
  const single = (name: string, help: string, read: () => number): Series => ({
    name,
    help,
    labels: {},
    read: () => [[[], read()]],
  });
  return [
    ...notificationSeries(() => state().channels),
    single(
      "last_poll_success_timestamp_seconds",
      "When the archive was last asked for new instances with success; 0 before the first time.",
      () => (state().lastPollAt ?? 0) / 1000,
    ),
    single("workers", "Live processes that take jobs.", () => state().workers),
    single(
      "backfill_listed",
      "1 once all that the archive held at the first start has been found.",
      () => Number(state().backfillComplete),
    ),
    single("start_time_seconds", "When this process started.", () =>
      Math.round(performance.timeOrigin / 1000),
    ),
    single("resident_memory_bytes", "Memory that this process holds.", () =>
      process.memoryUsage.rss(),
    ),
    {
      name: "component_up",
      help: "1 while the archive, the queue or the workers can be used.",
      labels: { component: [] },
      read: () => Object.entries(state().up).map(([name, up]) => [[name], Number(up)]),
    },
    {
      name: "build_info",
      help: "The versions of matrixwatch, of its rule set and of Node.",
      labels: { version: [], rule_set: [], node: [] },
      read: () => [[[VERSION, RULE_SET_VERSION, process.version], 1]],
    },
  ];
}

function combinations(lists: (readonly string[])[]): string[][] {
  return lists.reduce<string[][]>(
    (all, list) => all.flatMap((head) => list.map((value) => [...head, value])),
    [[]],
  );
}

/** Every series exists at zero before its first event, so that `increase` sees that event. */
export class Metrics {
  readonly registry = new Registry();
  /** Plain numbers, because a labelled counter is slow for something that each request raises. */
  private readonly requests = new Map<RequestOutcome, number>();
  private readonly requestSeconds = new Histogram({
    name: "matrixwatch_archive_request_duration_seconds",
    help: "How long requests to the archive take.",
    buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30],
    registers: [this.registry],
  });
  private readonly delay = new Histogram({
    name: "matrixwatch_verdict_delay_seconds",
    help: "From finding a live instance to its verdict.",
    labelNames: ["lane"],
    buckets: [0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800],
    registers: [this.registry],
  });
  private readonly writeBacks = new Counter({
    name: "matrixwatch_write_backs_total",
    help: "Attempts to write a tag, a study's label or a Structured Report.",
    labelNames: ["kind", "outcome"],
    registers: [this.registry],
  });
  private readonly gaps = new Counter({
    name: "matrixwatch_listing_gaps_total",
    help: "Times that part of a working archive could not be listed.",
    registers: [this.registry],
  });

  constructor(ledger: Ledger, state: () => LiveState) {
    for (const lane of JUDGING_LANES) this.delay.zero({ lane });
    for (const labels of combinations([WRITE_KINDS, ["ok", "failed"]]))
      this.writeBacks.labels(...labels).inc(0);
    this.register({
      name: "archive_requests_total",
      help: "Requests to the archive, from all workers.",
      labels: { outcome: REQUEST_OUTCOMES },
      read: () => [...this.requests].map(([outcome, n]) => [[outcome], n]),
    });
    for (const series of [...ledgerSeries(ledger), ...liveSeries(state)]) this.register(series);
  }

  observeRequest(outcome: RequestOutcome, seconds: number): void {
    this.requests.set(outcome, (this.requests.get(outcome) ?? 0) + 1);
    this.requestSeconds.observe(seconds);
  }

  /** A backfill's delay is the length of its queue, which would drown the figure that matters. */
  observeDelay({ lane, origin, createdAt }: Task): void {
    if (origin === "live") this.delay.observe({ lane }, Math.max(0, Date.now() - createdAt) / 1000);
  }

  observeWriteBack(kind: Task["kind"], ok: boolean): void {
    this.writeBacks.inc({ kind, outcome: ok ? "ok" : "failed" });
  }

  observeGap(): void {
    this.gaps.inc();
  }

  private register({ name, help, labels, read }: Series): void {
    const zeros = combinations(Object.values(labels)).map((values): [string[], number] => [
      values,
      0,
    ]);
    const collect = (): void => {
      metric.reset();
      for (const [values, n] of [...zeros, ...read()]) metric.labels(...values).inc(n);
    };
    const options = {
      name: `matrixwatch_${name}`,
      help,
      labelNames: Object.keys(labels),
      registers: [this.registry],
      collect,
    };
    const metric = name.endsWith("_total") ? new Counter(options) : new Gauge(options);
  }
}
