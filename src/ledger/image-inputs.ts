// Remembers what each registration's image check rests on, so that whole series are not read twice.
import type { Database } from "./database";

export const IMAGES_TASK = "images";

export class ImageInputs {
  constructor(private readonly db: Database) {}

  of(key: string): string | undefined {
    const sql = "SELECT inputs FROM image_inputs WHERE key = ?";
    return this.db.get<{ inputs: string }>(sql, key)?.inputs;
  }

  put(key: string, inputs: string): void {
    this.db.run("REPLACE INTO image_inputs VALUES (?, ?)", key, inputs);
  }

  remove(key: string): void {
    this.db.run("DELETE FROM image_inputs WHERE key = ?", key);
  }
}
