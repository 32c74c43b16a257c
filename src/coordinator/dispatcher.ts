// Keeps a bounded number of the ledger's tasks in the queue.
import { randomUUID } from "node:crypto";
import type { InstanceRef } from "../archive/archive";
import type { Ledger } from "../ledger/ledger";
import { CRASHES_BEFORE_ALONE, Priority, isUrgent } from "../ledger/tasks";
import type { Task } from "../ledger/tasks";
import type { Queue } from "../queue/queue";
import { LANES, perLane, slotsIn } from "../queue/lanes";
import type { Lane } from "../queue/lanes";
import { backOffMs } from "../support/time";
import { BatchSize } from "./batch-size";
import { Ref } from "../queue/messages";
import type { Job, JobResult, JobSettings } from "../queue/messages";
import type { OutcomeRecorder } from "./outcome-recorder";
import type { TaskType } from "./tasks/task-type";

/** Jobs in the queue for each slot: one running, and one ready to follow it. */
const JOBS_PER_SLOT = 2;
/** The name under which released ledgers keep the control instance. */
const CONTROL_INSTANCE_STATE = "witness";
const SAVE_CONTROL_INSTANCE_MS = 60_000;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 5000;

interface SentJob {
  lane: Lane;
  tasks: Task[];
  sentAt: number;
}

export class Dispatcher {
  private readonly sentJobs = new Map<string, SentJob>();
  private readonly pauses = perLane(() => ({ outages: 0, until: 0 }));
  private readonly batch = new BatchSize();
  private controlInstance: InstanceRef | undefined;
  private controlInstanceSavedAt = 0;

  constructor(
    private readonly ledger: Ledger,
    private readonly recorder: OutcomeRecorder,
    private readonly jobSettings: JobSettings,
    private readonly typeOf: (task: Task) => TaskType,
  ) {
    this.controlInstance = Ref.safeParse(ledger.state(CONTROL_INSTANCE_STATE)).data;
  }

  sendReadyTasks(queue: Queue): void {
    const { slots, workers } = queue.status();
    if (slots === 0) return;
    const sentJobs = this.ledger.db.transaction(() => {
      const pending = this.ledger.tasks.counts();
      const lanes = LANES.filter((lane) => pending.some((count) => count.lane === lane));
      return lanes.flatMap((lane) => this.claim(lane, slotsIn(lane, slots, workers)));
    });
    for (const [id, { lane, tasks }] of sentJobs) {
      const urgent =
        tasks.some((task) => task.priority === Priority.urgentFirst) && lane === "likely";
      queue.send(lane, id, this.jobFor(tasks), urgent);
    }
  }

  /** How many tasks of the screen lane can be in the queue at a time. */
  capacity(queue: Queue): number {
    return JOBS_PER_SLOT * queue.status().slots * this.batch.size;
  }

  started(id: string): void {
    const job = this.sentJobs.get(id);
    if (job) this.ledger.tasks.markStarted(id, job.tasks);
  }

  done(id: string, { outcomes }: JobResult): void {
    const job = this.sentJobs.get(id);
    if (!job) return;
    const pause = this.pauses[job.lane];
    if (outcomes.some((outcome) => outcome.type !== "outage")) pause.outages = 0;
    else if (outcomes.length > 0 && Date.now() >= pause.until)
      pause.until = Date.now() + backOffMs(++pause.outages, FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    const answered = outcomes.reduce(
      (sum, { type }, i) => sum + (type === "outage" ? 0 : (job.tasks[i]?.instances ?? 0)),
      0,
    );
    if (job.lane === "screen") this.batch.observe(answered, performance.now() - job.sentAt);
    const good = outcomes.findLastIndex((outcome) => outcome.type === "judged" && outcome.quick);
    this.controlInstance = job.tasks[good]?.ref ?? this.controlInstance;
    this.end(id, () => this.recorder.record(job.tasks, outcomes));
    if (good >= 0 && Date.now() > this.controlInstanceSavedAt + SAVE_CONTROL_INSTANCE_MS) {
      this.controlInstanceSavedAt = Date.now();
      this.ledger.commit({ state: { [CONTROL_INSTANCE_STATE]: this.controlInstance } });
    }
  }

  lost(id: string, crashed: boolean): void {
    const job = this.sentJobs.get(id);
    if (job) this.end(id, () => this.recorder.requeueLost(job.tasks, crashed));
  }

  private end(id: string, record: () => void): void {
    this.sentJobs.delete(id);
    this.ledger.db.transaction(() => {
      this.ledger.tasks.markEnded(id);
      record();
    });
  }

  private claim(lane: Lane, slots: number): [string, SentJob][] {
    const claimed: [string, SentJob][] = [];
    if (Date.now() < this.pauses[lane].until) return claimed;
    const launch = (tasks: Task[]): void => {
      const entry: [string, SentJob] = [randomUUID(), { lane, tasks, sentAt: performance.now() }];
      this.sentJobs.set(...entry);
      claimed.push(entry);
    };
    const launchAlone = (task: Task): void => launch([task]);
    const { tasks } = this.ledger;
    const runsAlone = ({ tasks: [task] }: SentJob): boolean =>
      (task?.crashes ?? 0) >= CRASHES_BEFORE_ALONE;
    if (![...this.sentJobs.values()].some(runsAlone)) {
      const [task] = tasks.claim(lane, "alone", 1);
      if (task && !this.recorder.giveUpAfterCrashes(task)) launch([task]);
    }
    const inLane = [...this.sentJobs.values()].filter((job) => job.lane === lane).length;
    const room = JOBS_PER_SLOT * slots - inLane;
    if (lane === "screen") this.claimBatches(room).forEach(launch);
    else if (room > 0) this.intoJobs(tasks.claim(lane, "ready", room)).forEach(launch);
    // A full window still lets as many new registrations through as there are slots.
    else if (lane === "likely")
      tasks
        .claim(lane, "ready", Math.max(0, room + slots), Priority.urgentFirst)
        .forEach(launchAlone);
    return claimed;
  }

  /** Each task gets a job of its own, except for the light ones that nobody is waiting for. */
  private intoJobs(tasks: Task[]): Task[][] {
    // One that has failed before may well hang, and would hold up the others.
    const light = tasks.filter(
      (task) => this.typeOf(task).isLight && !isUrgent(task) && task.attempts + task.crashes === 0,
    );
    const jobs = tasks.filter((task) => !light.includes(task)).map((task) => [task]);
    return light.length > 0 ? [...jobs, light] : jobs;
  }

  /** The tasks for up to `jobs` screening jobs. A long series makes a job by itself. */
  private claimBatches(jobs: number): Task[][] {
    if (jobs <= 0) return [];
    const { size } = this.batch;
    const weightOf = ({ instances }: Pick<Task, "instances">): number =>
      instances > size / 2 ? size : instances;
    const taken = this.ledger.tasks.claim("screen", "ready", jobs * size, Priority.last, weightOf);
    // A short backlog is spread over the slots.
    const share = Math.min(size, taken.reduce((sum, task) => sum + weightOf(task), 0) / jobs);
    const batches: Task[][] = [];
    let weight = Infinity;
    for (const task of taken) {
      if (weight >= share) {
        batches.push([]);
        weight = 0;
      }
      batches.at(-1)?.push(task);
      weight += weightOf(task);
    }
    return batches;
  }

  private jobFor(tasks: Task[]): Job {
    const items = tasks.map((task) => this.typeOf(task).workItemFor(task));
    const writesOnly = items.every(({ action }) => action === "write");
    return {
      settings: this.jobSettings,
      items,
      controlInstance: writesOnly ? undefined : this.controlInstanceFor(tasks),
    };
  }

  /** An instance that was read before; failing that, any other that is waiting. */
  private controlInstanceFor(tasks: Task[]): InstanceRef | undefined {
    const { controlInstance } = this;
    return controlInstance && tasks.every(({ ref }) => ref.key !== controlInstance.key)
      ? controlInstance
      : this.ledger.tasks.anotherInstance(tasks);
  }
}
