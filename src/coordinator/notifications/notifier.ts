// Tells people what has happened: asks each topic what is due, and has each channel deliver it.
import type { Ledger } from "../../ledger/ledger";
import { Outbox } from "../../ledger/outbox";
import type { Logger } from "../../log/log";
import type { ChannelState } from "../../metrics/notification-series";
import type { Channel } from "../../notify/channel";
import { messageFrom } from "../../notify/message";
import type { Site } from "../../notify/message";
import { backfillTopic, noteBackfillAtStart } from "./backfill-end";
import { Delivery } from "./delivery";
import { newResultsTopic } from "./new-results";
import type { GatherOptions } from "./new-results";
import { forgetOutage, outageTopic } from "./outage";
import type { ArchiveState, OutageOptions } from "./outage";
import { summaryTopic } from "./summary";
import type { Post, Topic } from "./topic";

export interface NotifierParts {
  ledger: Ledger;
  log: Logger;
  channels: Channel[];
  site: Site;
  options: GatherOptions &
    OutageOptions & { emailSummary?: "daily" | "weekly"; emailSummaryAt: string };
  /** The rules that the settings relax, for the messages that only count verdicts. */
  relaxed: string[];
  archiveState: () => ArchiveState;
  problemCount: () => number;
  clock?: () => number;
}

const LONGEST_TICK_MS = 1000;
const TICKS_PER_DELAY = 4;

function topicsOf(parts: NotifierParts, outbox: Outbox, clock: () => number): Topic[] {
  const { ledger, options, relaxed, archiveState } = parts;
  const { emailSummary: period, emailSummaryAt: timeOfDay } = options;
  const problemCount = (): number | undefined =>
    archiveState() === "unknown" ? undefined : parts.problemCount();
  return [
    outageTopic(ledger, archiveState, options, clock()),
    newResultsTopic(ledger, outbox, options, clock),
    backfillTopic(ledger, relaxed),
    ...(period ? [summaryTopic(ledger, { period, timeOfDay, relaxed, problemCount })] : []),
  ];
}

export class Notifier {
  private readonly deliveries: Delivery[];
  private readonly topics: Topic[];
  private readonly clock: () => number;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly parts: NotifierParts) {
    const { ledger, log, channels, clock = Date.now } = parts;
    const outbox = new Outbox(ledger.db);
    const notifying = channels.length > 0;
    this.clock = clock;
    this.deliveries = channels.map((channel) => new Delivery(channel, outbox, log, clock));
    this.topics = notifying ? topicsOf(parts, outbox, clock) : [];
    noteBackfillAtStart(ledger, notifying);
    if (!notifying) forgetOutage(ledger);
  }

  /** `fail` gets a fault that waiting will not mend. */
  start(fail: (error: unknown) => void): void {
    if (this.deliveries.length === 0) return;
    const tick = (): void => void this.tick().catch(fail);
    const tickMs = Math.min(LONGEST_TICK_MS, this.parts.options.notifyDelay / TICKS_PER_DELAY);
    this.timer = setInterval(tick, tickMs);
    tick();
  }

  /** Ticks may overlap: a channel that is still busy is passed over. */
  async tick(): Promise<void> {
    for (const topic of this.topics) topic(this.clock(), this.post);
    await Promise.all(this.deliveries.map((delivery) => delivery.sendDue()));
  }

  stop(): void {
    clearInterval(this.timer);
    for (const delivery of this.deliveries) delivery.stop();
  }

  problems(): string[] {
    return this.deliveries.flatMap((delivery) => delivery.problem() ?? []);
  }

  states(): ChannelState[] {
    return this.deliveries.map((delivery) => delivery.state());
  }

  // Durably, or a power cut could make a message that was sent again under a new id.
  private readonly post: Post = (record, only) =>
    this.parts.ledger.db.durably(() => {
      const content = record();
      if (!content) return;
      const message = messageFrom(this.parts.site, content, this.clock());
      for (const delivery of this.deliveries)
        if (!only || delivery.channel.name === only) delivery.add(message);
    });
}
