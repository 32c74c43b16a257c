// What discovery has seen: instances, and the studies and series that were listed. Only hashes are kept.
import { hash } from "node:crypto";
import type { InstanceRef } from "../archive/archive";
import type { Listing } from "../archive/feed";
import type { Database } from "./database";

/** 120 bits, so that no two keys of any archive collide. */
const KEY_CHARACTERS = 20;
const VERSION_CHARACTERS = 8;

function digest(text: string, length = KEY_CHARACTERS): string {
  return hash("sha256", text, "base64").slice(0, length);
}

export class Seen {
  constructor(private readonly db: Database) {}

  /** True if the instance is new, or has been overwritten. */
  add({ key, version }: InstanceRef): boolean {
    const sql =
      "INSERT INTO seen VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET version = excluded.version WHERE version != excluded.version";
    return (
      this.db.run(sql, digest(key), version && digest(version, VERSION_CHARACTERS)).changes > 0
    );
  }

  remove({ key, studyUid, seriesUid }: InstanceRef): void {
    this.db.run("DELETE FROM seen WHERE key = ?", digest(key));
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
