// The coordinator of the running service. There is one for each archive.
import { setMaxListeners } from "node:events";
import type { Endpoint } from "../archive/archive";
import { ArchiveError, failedWith } from "../archive/archive-error";
import { archiveAt, detect, feedAt, indexAt } from "../archive/connect";
import type { BackfillProgress, FeedContext } from "../archive/feed";
import type { Http } from "../archive/http/http";
import { Ledger } from "../ledger/ledger";
import { Metrics } from "../metrics/metrics";
import type { Handler } from "../queue/queue";
import { ruleSettingsOf } from "../settings/load";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { count } from "../support/text";
import { reconnectDelayMs, sleep } from "../support/time";
import {
  WRITE_KINDS,
  chooseWriteBacks,
  examineWriteBacks,
  summariseWriteBacks,
  writeBackOptionsOf,
} from "../writeback/write-backs";
import { storeIdentity, storedIdentityOf } from "./archive-identity";
import { COMPONENTS, Health } from "../log/health";
import type { Logger } from "../log/log";
import { WatchObserver } from "./watch-observer";
import type { Notifier } from "./notifications/notifier";
import { watchNotifier } from "./notifications/watch-notifier";
import { Pipeline } from "./pipeline";
import { reconcileResults, watchDeletions } from "./deletions";
import { earlierDoseReportsTask } from "./earlier-dose-reports";
import { Hints } from "./hints";
import { assertStartable } from "./start-checks";
import { rereadTask, scheduleRereads } from "./tasks/reread";
import { writeTasks } from "./tasks/write";
import type { RejudgeProgress } from "./tasks/rejudge";
import { WatchComparisons } from "./watch-comparisons";
import { WatchQueue } from "./watch-queue";

export interface Status {
  ready: boolean;
  /** In plain words, and without any identifier. */
  problems: string[];
  source: string | null;
  writeBack: string;
  workers: number;
  lastPollAt: number | null;
  backfill: BackfillProgress;
  /** Present while stored results are judged again, after a change of the rules. */
  rejudging?: RejudgeProgress;
}

const MOST_LOGGED_GAPS = 1000;

export class Watch {
  readonly ledger: Ledger;
  readonly metrics: Metrics;
  readonly hints = new Hints();
  private readonly health: Health;
  private readonly queue: WatchQueue;
  private readonly observer: WatchObserver;
  private readonly notifier: Notifier;
  private readonly stopping = new AbortController();
  private readonly gaps = new Set<string>();
  private pipeline: Pipeline | undefined;
  private comparisons: WatchComparisons | undefined;
  private source: Status["source"] = null;
  private writeBack = "none";
  private lastPollAt: number | null = null;

  constructor(
    readonly http: Http,
    private readonly handler: Handler,
    readonly settings: Settings,
    private readonly log: Logger,
  ) {
    assertStartable(settings);
    this.ledger = Ledger.open(settings.dataDir);
    storedIdentityOf(this.ledger, http.base, settings);
    this.ledger.tasks.requeueUnfinished(true);
    this.health = new Health(log);
    this.queue = new WatchQueue(settings, this.health, log);
    this.notifier = watchNotifier(this, log, () => Boolean(this.health.problems().archive));
    this.metrics = new Metrics(this.ledger, () => {
      const { workers, lastPollAt, backfill } = this.status();
      const problems = this.health.problems();
      const up = Object.fromEntries(COMPONENTS.map((name) => [name, !problems[name]]));
      const channels = this.notifier.states();
      return { workers, lastPollAt, backfillComplete: backfill.complete, up, channels };
    });
    this.observer = new WatchObserver(log, this.metrics, (problem) =>
      this.reportArchive("retrieval", problem),
    );
    http.observe = (outcome, seconds) => this.metrics.observeRequest(outcome, seconds);
    setMaxListeners(0, this.stopping.signal);
  }

  get archiveUrl(): string {
    return this.http.base;
  }

  status(): Status {
    const failing = this.health.problems();
    const { workers = 0 } = this.pipeline?.queue.status() ?? {};
    const problems = [...Object.values(failing), ...this.writeBackProblems()];
    problems.push(...this.notifier.problems());
    const started = this.lastPollAt !== null;
    return {
      // Workers may well be started only once the watch is ready, so their absence does not count.
      ready: started && !failing.archive && !failing.queue,
      problems: started || problems.length > 0 ? problems : ["Starting"],
      source: this.source,
      writeBack: this.writeBack,
      workers,
      lastPollAt: this.lastPollAt,
      backfill: this.ledger.backfill,
      rejudging: this.comparisons?.rejudging.progress,
    };
  }

  /** Sends newly queued tasks on their way. */
  wake(): void {
    this.pipeline?.wake();
  }

  /** Never resolves. Rejects on a fault that waiting will not mend. */
  run(): Promise<never> {
    return new Promise((_, reject: (error: Error) => void) => {
      const fail = (error: unknown): void => {
        if (!this.stopping.signal.aborted) reject(error as Error);
      };
      this.notifier.start(fail);
      this.start(fail).catch(fail);
    });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.notifier.stop();
    this.http.close();
    await this.pipeline?.stop();
    await this.queue.close();
    this.ledger.close();
  }

  private async start(fail: (error: unknown) => void): Promise<void> {
    const { http, settings, ledger, log, observer } = this;
    const openQueue = await this.queue.connect(http);
    const endpoint = await this.withRetries(() => this.connect());
    const archive = archiveAt(http, endpoint);
    const writeBacks = chooseWriteBacks(endpoint.source, settings.writeBack);
    const options = writeBackOptionsOf(settings, ledger.isFromFirstRelease);
    this.writeBack = summariseWriteBacks(writeBacks, options);
    for (const { status, text } of await examineWriteBacks(writeBacks, {
      http,
      endpoint,
      archive,
      options,
    }))
      log[({ ok: "info", note: "warn", problem: "error" } as const)[status]](text);
    const { fromNow } = storeIdentity(ledger, http.base, endpoint, settings);
    const comparisons = (this.comparisons = new WatchComparisons(
      ledger,
      indexAt(http, endpoint),
      observer,
      ruleSettingsOf(settings),
      settings,
    ));
    const pipeline = new Pipeline({
      http,
      endpoint,
      ledger,
      settings,
      observer,
      handler: this.handler,
      moreTaskTypes: [
        ...writeTasks(ledger, observer, writeBacks, options),
        rereadTask(ledger, ruleSettingsOf(settings), fromNow),
        ...comparisons.taskTypes,
        earlierDoseReportsTask(ledger, { ...settings, source: endpoint.source, fromNow }),
      ],
      beforeCommit: (page) => comparisons.beforeCommit(page),
      openQueue,
      queueChanged: (status) => this.queue.reportHealth(status),
      fail,
    });
    this.pipeline = pipeline;
    this.source = endpoint.source;
    const context: FeedContext = {
      ...pipeline.ledgerAccess(fromNow),
      withRetries: (work) => this.withRetries(work),
      sleep: (ms) => sleep(ms, this.stopping.signal),
      polled: () => (this.lastPollAt = Date.now()),
      gap: (message) => this.reportGap(message),
      notice: (message) => log.warn(message),
    };
    const feed = feedAt(http, endpoint, context);
    const loops = await feed.follow();
    log.info(
      `Watching ${http.base}: source ${endpoint.source}, write-back ${this.status().writeBack}, ${this.queue.description}`,
    );
    await Promise.all([
      ...loops,
      this.hints.follow({
        lookAt: (hint) => feed.lookAt(hint),
        sleep: (ms) => context.sleep(ms),
        warn: (message) => log.warn(message),
      }),
      ...comparisons.loops(
        (ms) => context.sleep(ms),
        () => pipeline.wake(),
      ),
      watchDeletions(archive, ledger, context, settings.presenceInterval),
      reconcileResults(archive, ledger, context, settings.presenceInterval),
      scheduleRereads(ledger, {
        intervalMs: settings.reconcileInterval,
        perSecond: settings.rereadRate,
        sleep: (ms) => context.sleep(ms),
        wake: () => pipeline.wake(),
      }),
    ]);
  }

  private writeBackProblems(): string[] {
    const refused = this.ledger.tasks.failing(WRITE_KINDS);
    const cause = this.observer.lastRefusal ?? "the log has the cause";
    return refused > 0 ? [`The archive has refused ${count(refused, "write-back")}: ${cause}`] : [];
  }

  /** Credentials that have never worked are a mistake in the settings, not an outage. */
  private async connect(): Promise<Endpoint> {
    const earlier = storedIdentityOf(this.ledger, this.http.base, this.settings);
    try {
      return await detect(this.http, earlier?.endpoint.source ?? this.settings.source);
    } catch (error) {
      throw failedWith(error, "denied")
        ? new UserError(`Cannot use ${this.http.base}: ${error.message}`)
        : error;
    }
  }

  private async withRetries<T>(work: () => Promise<T>): Promise<T> {
    for (let failures = 1; ; failures++) {
      try {
        const result = await work();
        this.reportArchive(work);
        return result;
      } catch (error) {
        if (!(error instanceof ArchiveError) || this.stopping.signal.aborted) throw error;
        this.reportArchive(work, error.message);
        await sleep(reconnectDelayMs(failures), this.stopping.signal);
      }
    }
  }

  private reportArchive(reporter: unknown, problem?: string): void {
    this.health.report(
      "archive",
      reporter,
      problem && `Cannot use the archive at ${this.http.url.host}: ${problem}`,
    );
  }

  /** Each sweep meets the same gaps, which are logged the first time only. */
  private reportGap(message: string): void {
    this.metrics.observeGap();
    if (this.gaps.has(message) || this.gaps.size >= MOST_LOGGED_GAPS) return;
    this.gaps.add(message);
    this.log.error(message);
  }
}
