// Delivers one channel's messages from the outbox, oldest first, and tries again until they are taken.
import type { Outbox } from "../../ledger/outbox";
import type { Logger } from "../../log/log";
import type { ChannelState } from "../../metrics/notification-series";
import { DeliveryError, asDeliveryError } from "../../notify/channel";
import type { Channel, Message } from "../../notify/channel";
import { count } from "../../support/text";
import { backOffMs } from "../../support/time";

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 5 * 60_000;
/** A message that the other side still refuses at this age is given up. */
const REFUSED_LIFE_MS = 7 * 86400e3;

interface Pause {
  failures: number;
  until: number;
  cause: string;
}

function longer(pause: Pause | undefined, cause: string, now: number, leastMs = 0): Pause {
  const failures = (pause?.failures ?? 0) + 1;
  const ms = Math.max(leastMs, backOffMs(failures, FIRST_RETRY_MS, LONGEST_RETRY_MS));
  return { failures, until: now + ms, cause };
}

/** Pauses are kept in memory only, so that a restart tries at once. */
export class Delivery {
  private readonly outcomes = { sent: 0, failed: 0, dropped: 0 };
  private channelPause: Pause | undefined;
  /** By row of the outbox. A refused message waits by itself, and holds up no other. */
  private readonly messagePauses = new Map<number, Pause>();
  private lastRemark: string | undefined;
  private loggedProblem: string | undefined;
  private busy = false;
  private stopped = false;

  constructor(
    readonly channel: Channel,
    private readonly outbox: Outbox,
    private readonly log: Logger,
    private readonly now: () => number,
  ) {}

  /** Call it inside the transaction that records why the message was made. */
  add(message: Message): void {
    this.noteDropped(this.outbox.add(this.channel.name, message), "too many are waiting");
  }

  problem(): string | undefined {
    const [refused] = this.messagePauses.values();
    const cause = (this.channelPause ?? refused)?.cause ?? this.lastRemark;
    return cause && `Cannot notify by ${this.channel.name}: ${cause}`;
  }

  state(): ChannelState {
    const { name } = this.channel;
    const pending = this.outbox.waiting(name).length;
    return { name, failing: this.problem() !== undefined, pending, outcomes: this.outcomes };
  }

  /** Rejects only on a fault of the ledger. */
  async sendDue(): Promise<void> {
    if (this.busy) return;
    this.busy = true;
    try {
      for (let row = this.nextDue(); row !== undefined; row = this.nextDue()) await this.send(row);
    } finally {
      this.busy = false;
    }
  }

  stop(): void {
    this.stopped = true;
    this.channel.close();
  }

  private nextDue(): number | undefined {
    const isOver = (pause?: Pause): boolean => !pause || pause.until <= this.now();
    if (this.stopped || !isOver(this.channelPause)) return undefined;
    const rows = this.outbox.waiting(this.channel.name);
    for (const row of this.messagePauses.keys())
      if (!rows.includes(row)) this.messagePauses.delete(row);
    return rows.find((row) => isOver(this.messagePauses.get(row)));
  }

  private async send(row: number): Promise<void> {
    const message = this.outbox.message(row) as Message;
    const outcome = await this.channel.send(message).catch(asDeliveryError);
    if (this.stopped) return;
    if (outcome instanceof DeliveryError) this.recordFailure(row, message, outcome);
    else this.recordSuccess(row, message, outcome);
    const problem = this.problem();
    if (problem && problem !== this.loggedProblem)
      this.log.error({ channel: this.channel.name }, problem);
    this.loggedProblem = problem;
  }

  private recordSuccess(row: number, { id, event }: Message, remark?: string): void {
    this.outbox.remove(row);
    this.outcomes.sent++;
    this.lastRemark = remark;
    this.channelPause = undefined;
    this.messagePauses.delete(row);
    this.log.info({ channel: this.channel.name, id, event }, `Notified by ${this.channel.name}`);
  }

  private recordFailure(row: number, { timestamp }: Message, error: DeliveryError): void {
    const { retryAfterMs, onlyThisMessage } = error.details;
    const now = this.now();
    this.outcomes.failed++;
    if (!onlyThisMessage) {
      this.channelPause = longer(this.channelPause, error.message, now, retryAfterMs);
    } else if (now - Date.parse(timestamp) < REFUSED_LIFE_MS) {
      this.channelPause = undefined;
      const earlier = this.messagePauses.get(row);
      this.messagePauses.set(row, longer(earlier, error.message, now, retryAfterMs));
    } else {
      this.lastRemark = error.message;
      this.outbox.remove(row);
      this.noteDropped(1, "it is still refused after a week");
    }
  }

  private noteDropped(n: number, reason: string): void {
    if (n === 0) return;
    this.outcomes.dropped += n;
    this.log.error(
      { channel: this.channel.name },
      `Dropped ${count(n, "old message")} for ${this.channel.name}, because ${reason}. The page still lists every result`,
    );
  }
}
