// From discoveries to outcomes: the part that `watch` and `scan` share.
import type { Endpoint } from "../archive/archive";
import { ArchiveError } from "../archive/archive-error";
import { archiveAt } from "../archive/connect";
import type { FeedContext, Page } from "../archive/feed";
import type { Http } from "../archive/http/http";
import type { Ledger } from "../ledger/ledger";
import type { Task } from "../ledger/tasks";
import type { Handler, Queue, QueueListener, QueueStatus } from "../queue/queue";
import { ruleSettingsOf } from "../settings/load";
import type { Settings } from "../settings/schema";
import { isOwnUid } from "../writeback/sr/uids";
import { writeBackOptionsOf } from "../writeback/write-backs";
import { backlogOf } from "./backlog";
import { Dispatcher } from "./dispatcher";
import { JobResult } from "../queue/messages";
import { OutcomeRecorder } from "./outcome-recorder";
import { judgeTask } from "./tasks/judge";
import { screenSeriesTask } from "./tasks/screen-series";
import type { Observer, TaskType } from "./tasks/task-type";

export interface PipelineParts {
  http: Http;
  endpoint: Endpoint;
  ledger: Ledger;
  settings: Settings;
  observer: Observer;
  /** Runs the jobs that this process takes itself. */
  handler: Handler;
  /** Beside the task that judges. */
  moreTaskTypes?: TaskType[];
  /** Sees each page of discoveries first, in the same transaction. */
  beforeCommit?(page: Page): void;
  openQueue(handler: Handler, listener: QueueListener): Queue;
  /** The queue's status may have changed. */
  queueChanged?(status: QueueStatus): void;
  /** The ledger cannot be written, so nothing can go on. */
  fail(error: unknown): void;
}

const TICK_MS = 250;

export class Pipeline {
  readonly queue: Queue;
  private readonly dispatcher: Dispatcher;
  private timer: NodeJS.Timeout | undefined;
  private sendScheduled = false;
  private stopped = false;

  constructor(private readonly parts: PipelineParts) {
    const { http, endpoint, ledger, settings, observer } = parts;
    const rules = ruleSettingsOf(settings);
    const { maxAttempts, maxRequestsPerSecond: requestsPerSecond } = settings;
    const screenBytes = settings.screen === "bytes";
    const types = [
      judgeTask(ledger, archiveAt(http, endpoint), observer, {
        rules,
        screenBytes,
        keepsComparisons: settings.context === "on",
      }),
      screenSeriesTask(ledger, observer, { screenBytes, seriesMetadata: settings.seriesMetadata }),
      ...(parts.moreTaskTypes ?? []),
    ];
    const typeOf = ({ kind }: Task): TaskType => {
      const type = types.find((one) => one.kind === kind);
      if (!type) throw new Error(`The ledger holds a task of the unknown kind ${kind}`);
      return type;
    };
    const recorder = new OutcomeRecorder(ledger, typeOf, maxAttempts, observer);
    const writeBack = writeBackOptionsOf(settings, ledger.isFromFirstRelease);
    const jobSettings = { endpoint, rules, writeBack, requestsPerSecond };
    const dispatcher = (this.dispatcher = new Dispatcher(ledger, recorder, jobSettings, typeOf));
    const handler: Handler = (job, id) => {
      this.orFail(() => dispatcher.started(id));
      return parts.handler(job, id);
    };
    this.queue = parts.openQueue(handler, {
      done: (id, message) => {
        const result = JobResult.safeParse(message).data;
        for (const [outcome, seconds] of result?.requests ?? []) http.observe(outcome, seconds);
        this.orFail(() => (result ? dispatcher.done(id, result) : dispatcher.lost(id, true)));
        this.wake();
      },
      lost: (id, crashed) => {
        this.orFail(() => dispatcher.lost(id, crashed));
        this.wake();
      },
      changed: () => {
        parts.queueChanged?.(this.queue.status());
        if (this.timer) this.wake();
      },
    });
    this.wake();
  }

  /** The part of a feed's context that reads and writes the ledger. */
  ledgerAccess(
    fromNow: boolean,
  ): Pick<FeedContext, "options" | "fromNow" | "state" | "listing" | "commit" | "backlog"> {
    const { ledger, settings } = this.parts;
    const assertRunning = (): void => {
      if (this.stopped) throw new ArchiveError("unreachable", "the service is stopping");
    };
    return {
      backlog: backlogOf(ledger, {
        queueCapacity: () => this.dispatcher.capacity(this.queue),
        assertRunning,
        wake: () => this.wake(),
      }),
      options: settings,
      fromNow,
      state: (name, schema) => schema.optional().parse(ledger.state(name)),
      listing: (key) => ledger.seen.listing(key),
      commit: (page) => {
        assertRunning();
        const found = page.found?.filter(
          ({ ref, likely }) =>
            (likely || settings.scope === "all") &&
            !(ref.modality === "SR" && isOwnUid(ref.sopUid)),
        );
        ledger.db.transaction(() => {
          this.parts.beforeCommit?.(page);
          ledger.commit({ ...page, found }, fromNow);
        });
        this.wake();
      },
    };
  }

  /** Sends what is ready. Ticks only while tasks remain, so that an idle service sleeps. */
  wake(): void {
    if (this.sendScheduled || this.stopped) return;
    this.sendScheduled = true;
    setImmediate(() => {
      this.sendScheduled = false;
      if (this.stopped) return;
      this.orFail(() => {
        this.dispatcher.sendReadyTasks(this.queue);
        if (!this.timer && this.parts.ledger.tasks.counts().length > 0)
          this.timer = setTimeout(() => this.tick(), TICK_MS);
      });
    });
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearTimeout(this.timer);
    this.parts.http.close();
    await this.queue.close();
    this.orFail(() => this.parts.ledger.tasks.requeueUnfinished(false));
  }

  private tick(): void {
    this.timer = undefined;
    this.orFail(() => this.parts.ledger.tasks.wakeDue());
    this.wake();
  }

  private orFail(work: () => unknown): void {
    try {
      work();
    } catch (error) {
      this.parts.fail(error);
    }
  }
}
