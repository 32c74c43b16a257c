// The tasks that each stand for a whole series. One that cannot be screened whole waits to be listed.
import type { InstanceRef } from "../archive/archive";
import { seriesKey } from "../archive/feed";
import type { ReturnedSeries, WaitingSeries } from "../archive/feed";
import type { Database } from "./database";
import { Priority, SERIES_KIND } from "./tasks";
import type { Task, Tasks } from "./tasks";

/** No worker is given a task in this state. */
const TO_LIST = "'to list'";

export class SeriesTasks {
  constructor(
    private readonly db: Database,
    private readonly tasks: Tasks,
  ) {}

  add({ sample, count, origin }: WaitingSeries): void {
    this.tasks.add({
      kind: SERIES_KIND,
      key: seriesKey(sample),
      ref: sample,
      instances: count,
      lane: "screen",
      origin,
      priority: origin === "live" ? Priority.urgent : Priority.background,
    });
  }

  has(key: string): boolean {
    return this.tasks.has(SERIES_KIND, key);
  }

  hurry(key: string): void {
    const sql = "UPDATE tasks SET priority = ? WHERE key = ? AND kind = ?";
    this.db.run(sql, Priority.urgent, key, SERIES_KIND);
  }

  returnToFeed({ id }: Task): void {
    this.db.run(`UPDATE tasks SET state = ${TO_LIST}, attempts = 0 WHERE id = ?`, id);
  }

  nextReturned(urgentOnly: boolean): ReturnedSeries | undefined {
    const row = this.db.get<Pick<Task, "origin" | "instances" | "priority"> & { ref: string }>(
      `SELECT ref, origin, instances, priority FROM tasks
       WHERE state = ${TO_LIST} AND lane = 'screen' AND priority <= ? ORDER BY priority, id LIMIT 1`,
      urgentOnly ? Priority.urgent : Priority.last,
    );
    if (!row) return undefined;
    const { origin, instances: count } = row;
    const hurried = row.priority <= Priority.urgent;
    return { sample: JSON.parse(row.ref) as InstanceRef, count, origin, hurried };
  }

  remove(key: string): void {
    this.db.run("DELETE FROM tasks WHERE key = ? AND kind = ?", key, SERIES_KIND);
  }
}
