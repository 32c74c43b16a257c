import { randomUUID } from "node:crypto";
import type { InstanceRef } from "../archive/archive";
import type { Ledger } from "../ledger/ledger";
import { CRASHES_BEFORE_ALONE, Priority } from "../ledger/tasks";
import type { Task } from "../ledger/tasks";
import type { Queue } from "../queue/queue";
import { LANES } from "../queue/lanes";
import type { Lane } from "../queue/lanes";
import { backOffMs } from "../support/time";
import { BatchSize } from "./batch-size";
import { Ref } from "../queue/messages";
import type { Job, JobResult, Policy } from "../queue/messages";
import type { Settler } from "./outcome-recorder";
import type { TaskType } from "./tasks/task-type";

/** Jobs in the queue for each slot: one running, and one ready to follow it. */
const JOBS_PER_SLOT = 2;
const WITNESS = "witness";

interface Flight {
  lane: Lane;
  tasks: Task[];
  sentAt: number;
}

/** Keeps a bounded window of the ledger's tasks in the queue. */
export class Dispatcher {
  private readonly flights = new Map<string, Flight>();
  private readonly pauses = { likely: { outages: 0, until: 0 }, screen: { outages: 0, until: 0 } };
  private readonly batch = new BatchSize();
  private witness: InstanceRef | undefined;
  private witnessSavedAt = 0;

  constructor(
    private readonly ledger: Ledger,
    private readonly settler: Settler,
    private readonly policy: Policy,
    private readonly typeOf: (task: Task) => TaskType,
  ) {
    this.witness = Ref.safeParse(ledger.state(WITNESS)).data;
  }

  fill(queue: Queue): void {
    const { slots } = queue.status();
    if (slots === 0) return;
    const flights = this.ledger.db.transaction(() => {
      const pending = this.ledger.tasks.counts();
      const lanes = LANES.filter((lane) => pending.some((count) => count.lane === lane));
      return lanes.flatMap((lane) => this.claim(lane, slots));
    });
    for (const [id, { lane, tasks }] of flights) {
      const urgent =
        tasks.some((task) => task.priority === Priority.urgentFirst) && lane === "likely";
      queue.send(lane, id, this.jobFor(tasks), urgent);
    }
  }

  started(id: string): void {
    const flight = this.flights.get(id);
    if (flight) this.ledger.tasks.markStarted(flight.tasks);
  }

  done(id: string, { outcomes }: JobResult): void {
    const flight = this.flights.get(id);
    if (!flight) return;
    this.flights.delete(id);
    const pause = this.pauses[flight.lane];
    if (outcomes.some((outcome) => outcome.type !== "outage")) pause.outages = 0;
    else if (outcomes.length > 0 && Date.now() >= pause.until)
      pause.until = Date.now() + backOffMs(++pause.outages, 250, 5000);
    const answered = outcomes.filter((outcome) => outcome.type !== "outage").length;
    if (flight.lane === "screen") this.batch.observe(answered, performance.now() - flight.sentAt);
    const good = outcomes.findLastIndex((outcome) => outcome.type === "judged" && outcome.quick);
    this.witness = flight.tasks[good]?.ref ?? this.witness;
    this.settler.settle(flight.tasks, outcomes);
    if (good >= 0 && Date.now() > this.witnessSavedAt + 60_000) {
      this.witnessSavedAt = Date.now();
      this.ledger.commit({ state: { [WITNESS]: this.witness } });
    }
  }

  lost(id: string, crashed: boolean): void {
    const flight = this.flights.get(id);
    this.flights.delete(id);
    if (flight) this.settler.lose(flight.tasks, crashed);
  }

  private claim(lane: Lane, slots: number): [string, Flight][] {
    const claimed: [string, Flight][] = [];
    if (Date.now() < this.pauses[lane].until) return claimed;
    const launch = (tasks: Task[]): void => {
      const entry: [string, Flight] = [randomUUID(), { lane, tasks, sentAt: performance.now() }];
      this.flights.set(...entry);
      claimed.push(entry);
    };
    const { tasks } = this.ledger;
    const suspect = ({ tasks: [task] }: Flight): boolean =>
      (task?.crashes ?? 0) >= CRASHES_BEFORE_ALONE;
    if (![...this.flights.values()].some(suspect)) {
      const [task] = tasks.claim(lane, "alone", 1);
      if (task && !this.settler.parkIfHopeless(task)) launch([task]);
    }
    const inLane = [...this.flights.values()].filter((flight) => flight.lane === lane).length;
    const room = JOBS_PER_SLOT * slots - inLane;
    // A full window still lets as many new registrations through as there are slots.
    const taken =
      room > 0
        ? tasks.claim(lane, "ready", room * (lane === "likely" ? 1 : this.batch.size))
        : lane === "likely"
          ? tasks.claim(lane, "ready", Math.max(0, room + slots), Priority.urgentFirst)
          : [];
    // A short backlog is spread over the slots.
    const size = lane === "likely" ? 1 : Math.ceil(taken.length / room);
    while (taken.length > 0) launch(taken.splice(0, size));
    return claimed;
  }

  private jobFor(tasks: Task[]): Job {
    const orders = tasks.map((task) => this.typeOf(task).orderFor(task));
    const writesOnly = orders.every(({ action }) => action === "write");
    return {
      policy: this.policy,
      orders,
      witness: writesOnly ? undefined : this.witnessFor(tasks),
    };
  }

  /** An instance that was read before; failing that, any other that is waiting. */
  private witnessFor(tasks: Task[]): InstanceRef | undefined {
    const { witness } = this;
    return witness && tasks.every(({ ref }) => ref.key !== witness.key)
      ? witness
      : this.ledger.tasks.anyBut(tasks);
  }
}
