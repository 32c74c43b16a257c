// What the coordinator asks of a queue.
import type { Lane } from "./lanes";

/** Raise this when a released worker could no longer run the jobs. Version 0.1 announces none. */
export const JOB_FORMAT = 2;

/** Runs one job. What goes in and comes out is JSON. */
export type Handler = (job: unknown, id: string) => Promise<unknown>;

/** Every job that is sent ends in `done` or `lost`, once. */
export interface QueueListener {
  done(id: string, result: unknown): void;
  /** `crashed`: its worker died or threw while running it. */
  lost(id: string, crashed: boolean): void;
  /** The workers or the queue's own health have changed. */
  changed(): void;
}

export interface QueueStatus {
  /** Live worker processes, this one included if it takes jobs. */
  workers: number;
  /** Jobs that they can run at once, in each lane. */
  slots: number;
  /** Why the queue cannot be used, in plain words. */
  problem?: string;
}

/** Carries jobs and nothing else: it never retries, and may lose whatever it holds. */
export interface Queue {
  /** An urgent job goes to the front of its lane. */
  send(lane: Lane, id: string, job: unknown, urgent: boolean): void;
  status(): QueueStatus;
  /** Waits for the jobs that are running in this process. */
  close(): Promise<void>;
}
