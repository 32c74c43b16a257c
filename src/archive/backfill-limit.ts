// Holds a listing back while enough of the backfill is waiting, after it has found the likely carriers.
import { z } from "zod";
import { BACKFILL, backfillProgress } from "./feed";
import type { FeedContext } from "./feed";

/** Whether the likely carriers have been sought for the listing that is under way. */
const CARRIERS_FOUND = "sweep.carriers";
const CHECK_MS = 100;

/**
 * Goes over the whole archive with a context that takes in likely carriers only, and moves no
 * cursor. Returns the number of instances in the archive, or 0 if it cannot tell.
 */
type CarrierSearch = (context: FeedContext) => Promise<number>;

export class BackfillLimit {
  /** Whether the listing has had to wait. */
  hasWaited = false;

  constructor(
    private readonly context: FeedContext,
    private readonly findCarriers: CarrierSearch,
  ) {}

  async awaitRoom(): Promise<void> {
    const { context } = this;
    if (!context.backlog?.isFull()) return;
    this.hasWaited = true;
    if (!this.carriersAreFound()) {
      const total = await this.findCarriers(this.carriersOnly());
      const progress = { total: total || undefined, ...backfillProgress(context) };
      context.commit({ state: { [CARRIERS_FOUND]: true, [BACKFILL]: progress } });
      context.carriersListed?.();
    }
    while (context.backlog.isFull()) await context.sleep(CHECK_MS);
  }

  /** The listing has ended, so the next one seeks the carriers again. */
  end(): void {
    if (this.carriersAreFound()) this.context.commit({ state: { [CARRIERS_FOUND]: false } });
  }

  private carriersAreFound(): boolean {
    return this.context.state(CARRIERS_FOUND, z.boolean()) ?? false;
  }

  private carriersOnly(): FeedContext {
    const { context } = this;
    return {
      ...context,
      options: { ...context.options, scope: "likely" },
      commit: ({ found }) => context.commit({ found: found?.filter(({ likely }) => likely) }),
      // The listing itself meets the same gaps, and reports them.
      gap() {},
    };
  }
}
