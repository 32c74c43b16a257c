// Waiting and back-off.
import { setTimeout as delay } from "node:timers/promises";

/** Rejects when the signal is aborted. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return delay(Math.max(0, ms), undefined, { signal });
}

/** Doubles with each failure up to a cap, less some jitter so that processes fall out of step. */
export function backOffMs(failures: number, firstMs: number, capMs: number): number {
  return Math.round(Math.min(capMs, firstMs * 2 ** (failures - 1)) * (1 - Math.random() / 4));
}

const FIRST_RECONNECT_MS = 250;
const LONGEST_RECONNECT_MS = 10_000;

/** The pause before an archive that is away is tried again. */
export function reconnectDelayMs(failures: number, capMs = LONGEST_RECONNECT_MS): number {
  return backOffMs(failures, FIRST_RECONNECT_MS, capMs);
}

/** Waits for `work`, but no longer than `ms`; its failure is ignored. For shutting down. */
export async function within(ms: number, work: Promise<unknown>): Promise<void> {
  const timer = new AbortController();
  await Promise.race([work, sleep(ms, timer.signal)]).catch(() => {});
  timer.abort();
}
