// The ledger's transactions, and its released formats.
import { checkBytes } from "../../src";
import { refOf } from "../../src/archive/dicomweb/dicomweb";
import { Ledger } from "../../src/ledger/ledger";
import { ImageInputs } from "../../src/ledger/image-inputs";
import { MAX_MAKERS } from "../../src/ledger/totals";
import stored from "../fixtures/ledger-v1.json";
import storedV10 from "../fixtures/ledger-v10.json";
import { encode } from "../support/dicom";
import { SHEARED, registration } from "../support/objects";
import { onCleanUp } from "../support/processes";
import { releasedDataDir } from "../support/released-ledger";

function open(folder?) {
  const ledger = Ledger.open(folder);
  onCleanUp(() => ledger.close());
  return ledger;
}

const found = (sop, version = "", modality = "REG", origin = "live") => ({
  ref: { ...refOf("1", "2", sop, modality), version },
  likely: true,
  origin,
});
const failure = (options = {}) => checkBytes(encode(registration(SHEARED, options)));
const counted = (ledger) => ledger.totals.read("instances").reduce((sum, { n }) => sum + n, 0);

test("a repeated discovery or outcome changes nothing", () => {
  const ledger = open();
  ledger.commit({ found: [found("3"), found("3")] });
  const [task, ...others] = ledger.tasks.claim("likely", "ready", 9);
  expect([ledger.record(task, failure(), true), ledger.record(task, failure(), true)]).toEqual([
    true,
    false,
  ]);
  ledger.commit({ found: [found("3")] });
  expect([others, ledger.tasks.counts(), counted(ledger)]).toEqual([[], [], 1]);
});

test("the outcome for bytes that were overwritten meanwhile is dropped", () => {
  const ledger = open();
  ledger.commit({ found: [found("3", "old")] });
  const [stale] = ledger.tasks.claim("likely", "ready", 9);
  ledger.commit({ found: [found("3", "new")] });
  expect(ledger.tasks.claim("likely", "ready", 9)).toEqual([]);
  expect(ledger.record(stale, failure(), true)).toBe(false);
  expect(ledger.tasks.claim("likely", "ready", 9)).toMatchObject([{ ref: { version: "new" } }]);
});

test("discoveries and their cursor are stored together or not at all", () => {
  const ledger = open();
  expect(() => ledger.commit({ found: [found("3")], state: { cursor: 1n } })).toThrow("BigInt");
  expect([ledger.tasks.counts(), ledger.state("cursor")]).toEqual([[], undefined]);
});

test("a new registration goes before other new carriers, and those before the backfill", () => {
  const ledger = open();
  ledger.commit({
    found: [
      found("a", "", "RTIMAGE", "backfill"),
      found("b", "", "REG", "backfill"),
      found("c", "", "RTIMAGE"),
      found("d"),
    ],
  });
  expect(ledger.tasks.claim("likely", "ready", 9).map((task) => task.ref.sopUid)).toEqual([
    "d",
    "c",
    "b",
    "a",
  ]);
});

test.each(["a\0b", "half a pair \ud83d", "'); DROP TABLE results; --"])(
  "the text %j is stored and found again",
  (manufacturer) => {
    const ledger = open();
    ledger.commit({ found: [found(manufacturer)] });
    const [task] = ledger.tasks.claim("likely", "ready", 1);
    ledger.record(task, { ...failure(), manufacturer, sopInstanceUid: manufacturer }, true);
    expect(ledger.search.page({ manufacturer }, 9).results).toMatchObject([{ manufacturer }]);
    expect(ledger.totals.read("failures")[0].labels[0]).toBe(manufacturer);
  },
);

test("the makers that name a metric's series are bounded", () => {
  const ledger = open();
  for (let i = 0; i < MAX_MAKERS + 7; i++) ledger.totals.countReport(failure({ model: `M${i}` }));
  expect(ledger.totals.read("makers")).toHaveLength(MAX_MAKERS + 1);
  expect(ledger.totals.read("makers")[0]).toEqual({ labels: ["other", "other"], n: 7 });
});

// The fixture is a released format. It is never made again: a change of schema needs a migration.
test("a version 1 ledger opens whole", () => {
  const ledger = open(releasedDataDir());
  expect([ledger.isFromFirstRelease, open().isFromFirstRelease]).toEqual([true, false]);
  expect(ledger.search.page({}, 100).results).toMatchObject(stored.results);
  expect(ledger.totals.read("instances")).toEqual(stored.instances);
  expect(ledger.state("orthanc.changes")).toMatchObject(stored.cursor);
  expect(ledger.tasks.counts()).toEqual(stored.tasks);
  // What it had seen is still known, and the same failure keeps its acknowledgement.
  const [acknowledged] = ledger.search.ids({ state: "acknowledged" }, "all", 1);
  const [{ ref }] = ledger.results.byIds([acknowledged]);
  ledger.commit({ found: [{ ref, likely: true, origin: "live" }] });
  expect(ledger.tasks.counts()).toEqual(stored.tasks);
  ledger.recheck([acknowledged], true);
  const task = ledger.tasks.claim("likely", "ready", 99).find(({ kind }) => kind === "judge");
  ledger.record(task, checkBytes(encode(registration(SHEARED, { sop: ref.sopUid }))), true);
  expect(ledger.search.bySopInstanceUid(ref.sopUid).acknowledgement.note).toBe("Told the vendor");
});

test("the results of a version 1 ledger get a history", () => {
  const { results } = open(releasedDataDir()).search.page({}, 100);
  expect(results.map(({ firstSeenAt }) => firstSeenAt)).toEqual(
    stored.results.map(({ checkedAt }) => checkedAt),
  );
  expect(results.map(({ history }) => history.map(({ event }) => event).join())).toEqual([
    "judged",
    "judged,deleted",
    "judged",
    "judged",
    "judged,acknowledged",
  ]);
  expect(results.at(-1).history[0]).toMatchObject({ verdict: "fail", rules: ["not-orthonormal"] });
});

test("a version 1 ledger takes a series as one task, and forgets what it had seen", () => {
  const ledger = open(releasedDataDir());
  ledger.series.add({ sample: refOf("1", "2", "3", "CT"), count: 40, origin: "backfill" });
  const [{ ref }] = ledger.results.byIds(ledger.search.ids({ state: "acknowledged" }, "all", 1));
  ledger.forget(ref);
  ledger.commit({ found: [{ ref, likely: true, origin: "live" }] });
  expect(ledger.tasks.backlog()).toEqual([
    { kind: "judge", lane: "likely", origin: "live", n: 1 },
    { kind: "series", lane: "screen", origin: "backfill", n: 40 },
  ]);
  const [old] = ledger.tasks.claim("likely", "ready", 9).filter(({ kind }) => kind === "tag");
  expect([old.instances, ledger.tasks.finish(old)]).toEqual([1, true]);
  expect(ledger.db.all("SELECT * FROM task_counts WHERE n = 0 AND instances != 0")).toEqual([]);
});

test("the count of outdated results follows what is queued and what is judged meanwhile", () => {
  const { db, outdated } = open(releasedDataDir());
  const stored = () => db.all("SELECT key FROM outdated_results WHERE queued = 0");
  expect(outdated.markAll()).toBe(4);
  const [queued] = outdated.takeWaiting(1);
  for (const key of [queued, stored()[0].key, "unknown"]) outdated.remove(key);
  expect([outdated.countWaiting(), stored().length]).toEqual([2, 2]);
});

// The format of release 0.2. Like the one before it, this fixture is never made again.
test("a version 10 ledger opens whole", () => {
  const ledger = open(releasedDataDir("ledger-v10.db"));
  const { results, refs } = ledger.search.page({}, 100);
  expect(results).toMatchObject(storedV10.results);
  expect(ledger.totals.read("instances")).toEqual(storedV10.instances);
  expect(ledger.state("orthanc.changes")).toMatchObject(storedV10.cursor);
  expect(ledger.tasks.counts()).toMatchObject(storedV10.tasks);
  expect(ledger.db.all("SELECT id FROM outbox")).toHaveLength(storedV10.messages);
  const misaligned =
    refs[results.findIndex(({ comparison }) => comparison?.images?.[0]?.misaligned)];
  expect(new ImageInputs(ledger.db).of(misaligned.key)).toHaveLength(64);
  ledger.commit({ found: [{ ref: misaligned, likely: true, origin: "live" }] });
  expect(ledger.tasks.pending("judge")).toBe(0);
});
