// The names of one queue's keys in Redis.
import type { Lane } from "./lanes";

export const KEY_PREFIX = "matrixwatch";

export class RedisKeys {
  private readonly stem: string;

  /** A cluster runs a script only on keys of one slot, and the braces of a hash tag give that. */
  constructor(
    queueName: string,
    readonly clustered: boolean,
  ) {
    this.stem = clustered ? `{${queueName}}` : queueName;
  }

  /** A key that is ours, not BullMQ's. */
  own(what: "members" | "pace"): string {
    return `${KEY_PREFIX}:${this.stem}:${what}`;
  }

  /** The name that BullMQ knows a lane by. */
  queueOf(lane: Lane): string {
    return `${this.stem}.${lane}`;
  }

  /** A key among BullMQ's for a lane. */
  inLane(lane: Lane, what: string): string {
    return `${KEY_PREFIX}:${this.queueOf(lane)}:${what}`;
  }
}
