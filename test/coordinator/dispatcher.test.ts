// Which tasks share a job, and which of them a crash of the process is counted against.
import { refOf } from "../../src/archive/dicomweb/dicomweb";
import { Dispatcher } from "../../src/coordinator/dispatcher";
import { OutcomeRecorder } from "../../src/coordinator/outcome-recorder";
import { Ledger } from "../../src/ledger/ledger";
import { Priority } from "../../src/ledger/tasks";
import { onCleanUp } from "../support/processes";

function open() {
  const ledger = Ledger.open();
  onCleanUp(() => ledger.close());
  const typeOf = ({ kind }) => ({
    kind,
    isLight: kind === "tag",
    workItemFor: ({ ref }) => ({ action: "read", ref }),
    record: (task) => ledger.tasks.finish(task),
  });
  const recorder = new OutcomeRecorder(ledger, typeOf, 3, { retrieval() {} });
  const dispatcher = new Dispatcher(ledger, recorder, {}, typeOf);
  const add = (kind, name, priority = Priority.background) => {
    const ref = refOf("1", "2", name, "REG");
    ledger.tasks.add({ kind, ref, lane: "likely", origin: "backfill", priority });
  };
  /** Gives the id of each job that is sent, by the names of its tasks. */
  const send = () => {
    const ids = {};
    dispatcher.sendReadyTasks({
      status: () => ({ workers: 1, slots: 4 }),
      send: (_lane, id, { items }) => (ids[items.map(({ ref }) => ref.sopUid).join("+")] = id),
    });
    return ids;
  };
  const crashesAfterKill = () => {
    ledger.tasks.requeueUnfinished(true);
    const tasks = ledger.tasks.claim("likely", "ready", 9);
    return Object.fromEntries(tasks.map(({ ref, crashes }) => [ref.sopUid, crashes]));
  };
  return { ledger, dispatcher, add, send, crashesAfterKill };
}

test("light tasks share a job, unless someone is waiting for them", () => {
  const { add, send } = open();
  for (const name of ["a", "b"]) add("tag", name);
  for (const name of ["c", "d"]) add("judge", name);
  for (const name of ["e", "f"]) add("tag", name, Priority.urgentFirst);
  expect(Object.keys(send())).toEqual(["e", "f", "c", "d", "a+b"]);
});

test("a light task that has failed gets a job of its own", () => {
  const { ledger, dispatcher, add, send } = open();
  for (const name of ["a", "b", "c"]) add("tag", name);
  dispatcher.done(send()["a+b+c"], { outcomes: [{ type: "fault", message: "no answer" }] });
  ledger.tasks.wakeDue(Infinity);
  expect(Object.keys(send())).toEqual(["a", "b+c"]);
});

test("what a shared job has not tried is sent again", () => {
  const { dispatcher, add, send } = open();
  for (const name of ["a", "b", "c"]) add("tag", name);
  dispatcher.done(send()["a+b+c"], { outcomes: [{ type: "written" }] });
  expect(Object.keys(send())).toEqual(["b+c"]);
});

test("a crash counts against the running tasks only, and only once", () => {
  const { dispatcher, add, send, crashesAfterKill } = open();
  for (const name of ["running", "queued", "returned", "lost"]) add("judge", name);
  const { running, returned, lost } = send();
  for (const id of [running, returned, lost]) dispatcher.started(id);
  dispatcher.done(returned, { outcomes: [] });
  dispatcher.lost(lost, false);
  send();
  const expected = { running: 1, queued: 0, returned: 0, lost: 0 };
  expect([crashesAfterKill(), crashesAfterKill()]).toEqual([expected, expected]);
});

test("a clean stop counts no crash", () => {
  const { ledger, dispatcher, add, send, crashesAfterKill } = open();
  add("judge", "a");
  dispatcher.started(send().a);
  ledger.tasks.requeueUnfinished(false);
  expect(crashesAfterKill()).toEqual({ a: 0 });
});

test("a crash of an earlier version counts too", () => {
  const { ledger, add, crashesAfterKill } = open();
  add("judge", "a");
  ledger.db.run("UPDATE tasks SET state = 'started'");
  expect(crashesAfterKill()).toEqual({ a: 1 });
});
