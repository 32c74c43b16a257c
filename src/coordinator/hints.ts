// Keeps the hints that wait for a look at the archive: in memory, merged, and up to a limit.
import { ArchiveError } from "../archive/archive-error";
import type { Hint } from "../archive/hint";

/** Studies and series that wait, and the instances that are named in them. */
export const MOST_WAITING = { places: 1000, instances: 50_000 };
const LOOKS_AT_ONCE = 4;
/** A place is looked at again no sooner than this, so that the hints of a burst are merged. */
const REST_MS = 1000;
const WARN_AGAIN_MS = 60_000;

export interface HintFollower {
  lookAt(hint: Hint): Promise<void>;
  /** Rejects when the service stops. */
  sleep(ms: number): Promise<void>;
  warn(message: string): void;
}

/** A hint for a whole series is kept apart from those for its instances, because each asks for more. */
function placeOf({ studyUid, seriesUid = "", sopUids }: Hint): string {
  return `${studyUid}/${seriesUid}/${sopUids.length > 0}`;
}

export class Hints {
  private readonly waiting = new Map<string, { hint: Hint; named: Set<string> }>();
  /** The places that are being looked at, or have just been. */
  private readonly resting = new Set<string>();
  private instances = 0;
  private looks = 0;
  private warnedAt = 0;
  private startLooks = (): void => {};

  /** False if there is no room for it. */
  add(hint: Hint): boolean {
    const place = placeOf(hint);
    const entry = this.waiting.get(place) ?? { hint, named: new Set<string>() };
    const fresh = new Set(hint.sopUids.filter((uid) => !entry.named.has(uid)));
    if (!this.waiting.has(place) && this.waiting.size >= MOST_WAITING.places) return false;
    if (this.instances + fresh.size > MOST_WAITING.instances) return false;
    for (const uid of fresh) entry.named.add(uid);
    this.instances += fresh.size;
    this.waiting.set(place, entry);
    // Later, so that the hints of one request are merged first.
    queueMicrotask(this.startLooks);
    return true;
  }

  /** Looks at each place in turn, until the service stops. */
  follow(follower: HintFollower): Promise<never> {
    return new Promise((_, reject) => {
      this.startLooks = () => {
        for (const [place, { hint, named }] of this.waiting) {
          if (this.looks >= LOOKS_AT_ONCE) return;
          if (this.resting.has(place)) continue;
          this.waiting.delete(place);
          this.instances -= named.size;
          this.look(place, { ...hint, sopUids: [...named] }, follower).catch(reject);
        }
      };
      this.startLooks();
    });
  }

  private async look(place: string, hint: Hint, follower: HintFollower): Promise<void> {
    this.resting.add(place);
    this.looks++;
    try {
      await follower.lookAt(hint);
    } catch (error) {
      if (!(error instanceof ArchiveError)) throw error;
      if (Date.now() - this.warnedAt >= WARN_AGAIN_MS) {
        this.warnedAt = Date.now();
        follower.warn(`A hint is left to polling: ${error.message}`);
      }
    }
    this.looks--;
    this.startLooks();
    await follower.sleep(REST_MS);
    this.resting.delete(place);
    this.startLooks();
  }
}
