// Stores the work that is not finished yet.
import type { InstanceRef } from "../archive/archive";
import type { Origin } from "../archive/feed";
import type { Lane } from "../queue/lanes";
import type { Database } from "./database";

export interface Task {
  id: number;
  /** `judge`, or the kind of another task type or of a write-back. */
  kind: string;
  lane: Lane;
  origin: Origin;
  priority: number;
  ref: InstanceRef;
  /** How many instances it stands for. */
  instances: number;
  createdAt: number;
  revision: number;
  attempts: number;
  crashes: number;
}

export interface NewTask extends Pick<Task, "kind" | "lane" | "origin" | "priority" | "ref"> {
  /** There is one task for each kind and key. The default is the instance's key. */
  key?: string;
  instances?: number;
}

export interface TaskCount {
  kind: string;
  lane: Lane;
  origin: Origin;
  n: number;
}

/** The kind of the task that screens a whole series. */
export const SERIES_KIND = "series";
/** After this many crashes a task runs alone, so that a further one can be blamed on it. */
export const CRASHES_BEFORE_ALONE = 2;
/** The lowest number goes first. Someone is waiting for the urgent ones. */
export const Priority = {
  urgentFirst: 0,
  urgent: 1,
  backgroundFirst: 2,
  background: 3,
  last: 4,
} as const;

export function isUrgent({ priority }: Task): boolean {
  return priority <= Priority.urgent;
}

/** Whether it comes from `addHit`. Registrations, which have the same priority, are in the other lane. */
export function isHit({ lane, priority }: Task): boolean {
  return (
    lane === "screen" &&
    (priority === Priority.urgentFirst || priority === Priority.backgroundFirst)
  );
}

const RUNNABLE = `CASE WHEN crashes >= ${CRASHES_BEFORE_ALONE} THEN 'alone' ELSE 'ready' END`;
/** Starts the name of a row in `state` that lists the tasks of one running job. */
const STARTED = "started.";
const BY_IDS = "id IN (SELECT value FROM json_each(?))";

function idsOf(tasks: Task[]): string {
  return JSON.stringify(tasks.map((task) => task.id));
}

/** The unfinished work. There is one task for each instance and kind, so no two can race. */
export class Tasks {
  constructor(private readonly db: Database) {}

  /** Asking again for a task that is under way makes it run once more afterwards. */
  add({ kind, ref, lane, origin, priority, key = ref.key, instances = 1 }: NewTask): void {
    this.db.run(
      `INSERT INTO tasks (kind, key, lane, origin, priority, ref, instances, created_at)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?)
       ON CONFLICT (key, kind) DO UPDATE SET
         lane = excluded.lane, origin = excluded.origin, ref = excluded.ref, instances = excluded.instances,
         priority = min(priority, excluded.priority), revision = revision + 1, attempts = 0, crashes = 0,
         state = CASE WHEN state = 'sent' THEN state ELSE 'ready' END`,
      kind,
      key,
      lane,
      origin,
      priority,
      JSON.stringify(ref),
      instances,
      Date.now(),
    );
  }

  /** Registrations go before other instances. */
  addJudging(ref: InstanceRef, lane: Lane, origin: Origin, urgent = origin === "live"): void {
    const [first, others] = urgent
      ? [Priority.urgentFirst, Priority.urgent]
      : [Priority.backgroundFirst, Priority.background];
    this.add({
      kind: "judge",
      ref,
      lane,
      origin,
      priority: ref.modality === "REG" ? first : others,
    });
  }

  /** An instance that the screen could not clear goes first in its lane, and is read from its bytes. */
  addHit(ref: InstanceRef, origin: Origin): void {
    const priority = origin === "live" ? Priority.urgentFirst : Priority.backgroundFirst;
    this.add({ kind: "judge", ref, lane: "screen", origin, priority });
  }

  has(kind: string, key: string): boolean {
    return this.db.get("SELECT 1 FROM tasks WHERE key = ? AND kind = ?", key, kind) !== undefined;
  }

  /** Marks the next tasks of a lane as sent. Their weights add up to `limit`, or just past it. */
  claim(
    lane: Lane,
    state: "ready" | "alone",
    limit: number,
    leastUrgent: number = Priority.last,
    weightOf: (task: Pick<Task, "instances">) => number = () => 1,
  ): Task[] {
    const rows = this.db.all<Omit<Task, "ref"> & { ref: string }>(
      `SELECT id, kind, lane, origin, priority, ref, instances, created_at AS createdAt, revision, attempts, crashes
       FROM tasks WHERE state = ? AND lane = ? AND priority <= ? ORDER BY priority, id LIMIT ?`,
      state,
      lane,
      leastUrgent,
      limit,
    );
    let weight = 0;
    const fitting = rows.filter((row) => weight < limit && (weight += weightOf(row)));
    const tasks = fitting.map((row) => ({ ...row, ref: JSON.parse(row.ref) as InstanceRef }));
    if (tasks.length > 0)
      this.db.run(`UPDATE tasks SET state = 'sent' WHERE ${BY_IDS}`, idsOf(tasks));
    return tasks;
  }

  /**
   * For a job that runs in this process: if that dies, the next start knows what it was doing. The
   * note is one row, because marking each task would write them all again.
   */
  markStarted(jobId: string, tasks: Task[]): void {
    this.db.run("REPLACE INTO state VALUES (?, ?)", STARTED + jobId, idsOf(tasks));
  }

  markEnded(jobId: string): void {
    this.db.run("DELETE FROM state WHERE name = ?", STARTED + jobId);
  }

  /** Ends a task. False if it has been asked for again, or has ended already. */
  finish(task: Task): boolean {
    const { changes } = this.db.run(
      "DELETE FROM tasks WHERE id = ? AND revision = ?",
      task.id,
      task.revision,
    );
    if (changes === 0) this.db.run("UPDATE tasks SET state = 'ready' WHERE id = ?", task.id);
    return changes > 0;
  }

  /** Puts a task back, with the attempts and crashes that it now carries. */
  release(task: Task, delayMs = 0): void {
    const { id, revision, attempts, crashes } = task;
    this.db.run(
      "UPDATE tasks SET attempts = ?, crashes = ? WHERE id = ? AND revision = ?",
      attempts,
      crashes,
      id,
      revision,
    );
    this.db.run(
      `UPDATE tasks SET state = CASE WHEN ? > 0 AND revision = ? THEN 'waiting' ELSE ${RUNNABLE} END, next_try = ? WHERE id = ?`,
      delayMs,
      revision,
      Date.now() + delayMs,
      id,
    );
  }

  wakeDue(now = Date.now()): number {
    return this.db.run(
      `UPDATE tasks INDEXED BY tasks_waiting SET state = ${RUNNABLE} WHERE state = 'waiting' AND next_try <= ?`,
      now,
    ).changes;
  }

  /** At start-up and at a clean stop. What was running when the process died counts a crash. */
  requeueUnfinished(crashed: boolean): void {
    this.db.transaction(() => {
      // A ledger of an earlier version has the state 'started' in place of these rows.
      if (crashed)
        this.db.run(
          `UPDATE tasks SET crashes = crashes + 1 WHERE state = 'started' OR id IN
             (SELECT ids.value FROM state, json_each(state.value) AS ids WHERE name GLOB '${STARTED}*')`,
        );
      this.db.run(`DELETE FROM state WHERE name GLOB '${STARTED}*'`);
      this.db.run(
        `UPDATE tasks SET state = ${RUNNABLE} WHERE state IN ('sent', 'started', 'waiting')`,
      );
    });
  }

  dropKind(kind: string): void {
    if (this.pending(kind) > 0) this.db.run("DELETE FROM tasks WHERE kind = ?", kind);
  }

  counts(): TaskCount[] {
    return this.db.all("SELECT kind, lane, origin, n FROM task_counts WHERE n > 0");
  }

  /** The same for the instances that await a verdict, whether alone or with their series. */
  backlog(): TaskCount[] {
    const sql = `SELECT kind, lane, origin, instances AS n FROM task_counts WHERE n > 0 AND kind IN ('judge', ?)`;
    return this.db.all(sql, SERIES_KIND);
  }

  pending(kind: string): number {
    return this.counts().reduce((sum, count) => sum + (count.kind === kind ? count.n : 0), 0);
  }

  /** How many tasks of these kinds have failed at least once. */
  failing(kinds: string[]): number {
    const sql = `SELECT count(*) AS n FROM tasks INDEXED BY tasks_retried
      WHERE attempts > 0 AND kind IN (SELECT value FROM json_each(?))`;
    return this.db.get<{ n: number }>(sql, JSON.stringify(kinds))?.n ?? 0;
  }

  /** Some other instance that is waiting to be judged, picked at random from the newest. */
  anotherInstance(tasks: Task[]): InstanceRef | undefined {
    const row = this.db.get<{ ref: string }>(
      `SELECT ref FROM (SELECT ref FROM tasks WHERE kind = 'judge' AND NOT ${BY_IDS} ORDER BY id DESC LIMIT 50)
       ORDER BY random() LIMIT 1`,
      idsOf(tasks),
    );
    return row && (JSON.parse(row.ref) as InstanceRef);
  }
}
