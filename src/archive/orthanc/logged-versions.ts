// Remembers the versions that the change log gave last, so that a slower reply cannot undo them.
import type { InstanceRef } from "../archive";
import type { Indexed } from "./listing";

/** More instances than arrive while one request to the index is under way. */
const MOST_INSTANCES = 5000;

export class LoggedVersions {
  /** The oldest first. */
  private readonly byKey = new Map<string, { version: string; at: number }>();

  add({ key, version }: InstanceRef): void {
    this.byKey.delete(key);
    this.byKey.set(key, { version, at: performance.now() });
    for (const oldest of this.byKey.keys()) {
      if (this.byKey.size <= MOST_INSTANCES) return;
      this.byKey.delete(oldest);
    }
  }

  /** Whether the log has given another version since the index was asked. */
  outdates({ ref, askedAt }: Indexed): boolean {
    const logged = this.byKey.get(ref.key);
    return logged !== undefined && logged.at > askedAt && logged.version !== ref.version;
  }
}
