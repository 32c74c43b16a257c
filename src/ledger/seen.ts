// What discovery has seen: instances, and the studies and series that were listed. Only hashes are kept.
import { hash } from "node:crypto";
import type { InstanceRef } from "../archive/archive";
import type { Listing } from "../archive/feed";
import type { Database } from "./database";

/** 120 bits, so that no two keys of any archive collide. */
const KEY_CHARACTERS = 20;
/** Together these are one longer, so that the two forms of key never meet. */
const [SERIES_CHARACTERS, INSTANCE_CHARACTERS] = [5, 16];
const VERSION_CHARACTERS = 8;

function digest(text: string, length = KEY_CHARACTERS): string {
  return hash("sha256", text, "base64").slice(0, length);
}

/**
 * The instances of a series share the start of their keys, and so lie side by side on the disk.
 * With scattered keys, each new instance would rewrite a page of its own in a large ledger.
 */
function keyOf({ key, seriesUid }: InstanceRef): string {
  return digest(seriesUid, SERIES_CHARACTERS) + digest(key, INSTANCE_CHARACTERS);
}

export class Seen {
  /** Whether an earlier version has left keys that are the hash of the instance alone. */
  private readonly hasScatteredKeys: boolean;

  constructor(private readonly db: Database) {
    this.hasScatteredKeys = Boolean(db.get("SELECT 1 FROM state WHERE name = 'seen.scattered'"));
  }

  /** True if the instance is new, or has been overwritten. */
  add(ref: InstanceRef): boolean {
    const key = keyOf(ref);
    if (this.hasScatteredKeys)
      this.db.run("UPDATE OR REPLACE seen SET key = ? WHERE key = ?", key, digest(ref.key));
    const sql =
      "INSERT INTO seen VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET version = excluded.version WHERE version != excluded.version";
    const version = ref.version && digest(ref.version, VERSION_CHARACTERS);
    return this.db.run(sql, key, version).changes > 0;
  }

  remove(ref: InstanceRef): void {
    const { studyUid, seriesUid } = ref;
    this.db.run("DELETE FROM seen WHERE key IN (?, ?)", keyOf(ref), digest(ref.key));
    // The listing is kept but marked as changed, so that what is added later counts as live.
    for (const parent of [studyUid, `${studyUid}/${seriesUid}`])
      this.db.run("UPDATE listings SET count = 0 WHERE key = ?", digest(parent));
  }

  listing(key: string): Listing | undefined {
    return this.db.get(
      "SELECT count, listed_at AS listedAt FROM listings WHERE key = ?",
      digest(key),
    );
  }

  putListing(key: string, { count, listedAt }: Listing): void {
    this.db.run("REPLACE INTO listings VALUES (?, ?, ?)", digest(key), count, listedAt);
  }

  forgetListings(): void {
    this.db.run("DELETE FROM listings");
  }
}
