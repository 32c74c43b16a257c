// Asks several addresses of an archive whether they answer, and chooses the most capable one.
import { sleep, within } from "../support/time";
import type { Endpoint } from "./archive";
import { ArchiveError, failedWith } from "./archive-error";
import type { Http } from "./http/http";

/** How long an address may stay silent before the next one is asked as well. */
const HEAD_START_MS = 2000;
const ROUND_MS = 250;

/** Whether an archive that is starting or busy could be the cause. */
export function mayBeTemporary(error: unknown): boolean {
  return failedWith(error, "unreachable", "timeout", "throttled", "server_error");
}

/** The questions to one address. They have their own connection and their own back-off. */
export class Probe {
  answered = false;
  /** The latest failure, even if the request is still being retried. */
  error: Error | undefined;
  pending: Promise<void> | undefined;
  private readonly http: Http;
  private onFailure = (): void => {};

  constructor(
    readonly endpoint: Endpoint,
    parent: Http,
    private readonly ping: (http: Http) => Promise<unknown>,
  ) {
    this.http = parent.separate();
    this.http.observe = (outcome, seconds, error) => {
      if (this.http.closed) return;
      parent.observe(outcome, seconds, error);
      if (!error) return;
      this.error = error;
      this.onFailure();
    };
  }

  /** Resolves at the answer or at the first failure. Retries go on in the background. */
  ask(): Promise<void> {
    this.pending ??= this.run().finally(() => (this.pending = undefined));
    return Promise.race([this.pending, new Promise<void>((resolve) => (this.onFailure = resolve))]);
  }

  close(): void {
    this.http.close();
  }

  private async run(): Promise<void> {
    this.answered = false;
    try {
      await this.ping(this.http);
      this.answered = true;
    } catch (error) {
      this.error = error as Error;
    }
  }
}

/** Asks in order until one answers. A Retry-After is waited for no longer than the time-out. */
async function firstAnswer(probes: Probe[], http: Http): Promise<Probe | undefined> {
  const best = (): Probe | undefined => probes.find((probe) => probe.answered);
  for (const probe of probes) if (!best()) await within(HEAD_START_MS, probe.ask());
  const deadline = Date.now() + http.timeoutMs;
  while (!best()) {
    const awaited = probes.flatMap(({ pending, error }) =>
      pending && (!error || Date.now() < deadline) ? [pending] : [],
    );
    if (awaited.length === 0) break;
    await within(ROUND_MS, Promise.race(awaited));
  }
  return best();
}

/**
 * `probes` come most capable first. A more capable source that may only be busy is asked for
 * `longestWaitMs` more. If it fails all that time while the other answers, a gateway is hiding it.
 */
export async function choose(
  probes: Probe[],
  http: Http,
  longestWaitMs: number,
): Promise<Probe | undefined> {
  const found = await firstAnswer(probes, http);
  if (!found) return undefined;
  const better = probes.slice(0, probes.indexOf(found));
  const deadline = Date.now() + longestWaitMs;
  // The archive may have come up between two questions.
  let asked = better.filter((probe) => !probe.pending);
  for (let waited = false; ; waited = true) {
    await within(HEAD_START_MS, Promise.all(asked.map((probe) => probe.ask())));
    const winner = better.find((probe) => probe.answered);
    if (winner) return winner;
    const doubtful = better.filter(
      ({ endpoint, pending, error }) =>
        endpoint.source !== found.endpoint.source &&
        (pending !== undefined || mayBeTemporary(error)),
    );
    if (doubtful.length === 0 || http.closed || Date.now() >= deadline) {
      // The silence proves nothing if the whole archive has gone down meanwhile.
      if (waited) await found.ask();
      if (http.closed) throw new ArchiveError("unreachable", "the service is stopping");
      return found.answered ? found : undefined;
    }
    await sleep(ROUND_MS);
    asked = doubtful.filter((probe) => !probe.pending && !probe.answered);
  }
}
