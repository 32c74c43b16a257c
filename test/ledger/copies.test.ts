// What a copy inherits from its original, in whichever order the two are checked.
import { checkBytes } from "../../src";
import { refOf } from "../../src/archive/dicomweb/dicomweb";
import { Ledger } from "../../src/ledger/ledger";
import { Outbox } from "../../src/ledger/outbox";
import { encode } from "../support/dicom";
import { IMPRECISE, MIRRORED, SHEARED, SOUND, registration, shear } from "../support/objects";
import { onCleanUp, until } from "../support/processes";

let ledger, opened;

beforeEach(() => {
  ledger = Ledger.open();
  onCleanUp(() => ledger.close());
  opened = [];
  ledger.listen((event) => event.opened && opened.push(event.ref.sopUid));
});

const refTo = (sop) => refOf("1", "2", sop, "REG");
const reportOn = (sop, matrix) => checkBytes(encode(registration(matrix, { sop })));
const resultOf = (sop) => ledger.search.bySopInstanceUid(sop);
const idsOf = (sop) => ledger.search.ids({ sopInstanceUid: sop }, "all", 1);

function find(sop, { from = undefined, origin = "live", version = "" } = {}) {
  const ref = { ...refTo(sop), version, copiedFrom: from && refTo(from).key };
  ledger.commit({ found: [{ ref, likely: true, origin }] });
  return ledger.tasks.claim("likely", "ready", 1)[0];
}
const judge = (task, matrix = SHEARED) =>
  ledger.record(task, reportOn(task.ref.sopUid, matrix), true);

test.each([
  ["the same failure", SHEARED, SHEARED, true],
  ["the same warning", IMPRECISE, IMPRECISE, true],
  ["another failure", SHEARED, MIRRORED, false],
  ["the same rule on other numbers", SHEARED, shear(SOUND, 0.3), false],
  ["a failure where the original warned", IMPRECISE, SHEARED, false],
])("a copy with %s", (_, original, copy, inherits) => {
  judge(find("3", { origin: "backfill" }), original);
  ledger.results.acknowledge(idsOf("3"), "Known", { name: "ann", source: "proxy" });
  judge(find("4", { from: "3" }), copy);
  expect([resultOf("4").origin, resultOf("4").acknowledgement, opened]).toEqual(
    inherits ? ["backfill", resultOf("3").acknowledgement, ["3"]] : ["live", null, ["3", "4"]],
  );
});

test("a copy of an open live failure is open, but is not new", () => {
  judge(find("3"));
  judge(find("4", { from: "3" }));
  expect([resultOf("4").open, resultOf("4").origin, opened]).toEqual([true, "live", ["3"]]);
  expect(ledger.totals.read("opened")).toEqual([{ labels: ["live"], n: 1 }]);
});

test("a copy waits for the verdict on its original", async () => {
  const [original, copy] = [find("3", { origin: "backfill" }), find("4", { from: "3" })];
  expect([judge(copy), resultOf("4"), judge(original)]).toEqual([false, undefined, true]);
  const again = await until(() => {
    ledger.tasks.wakeDue();
    return ledger.tasks.claim("likely", "ready", 1)[0] ?? false;
  });
  expect([judge(again), resultOf("4").origin, opened]).toEqual([true, "backfill", ["3"]]);
});

test("a copy whose original was never checked is a new failure", () => {
  judge(find("4", { from: "3" }));
  expect([resultOf("4").origin, opened]).toEqual(["live", ["4"]]);
});

test("a copy of a copy inherits, even if the one between was deleted before its check", () => {
  judge(find("3", { origin: "backfill" }));
  const between = find("4", { from: "3" });
  ledger.tasks.finish(between);
  ledger.forget(between.ref);
  judge(find("5", { from: "4" }));
  expect([resultOf("5").origin, opened]).toEqual(["backfill", ["3"]]);
});

test("two instances that name each other as their original both get a verdict", () => {
  const tasks = [find("3", { from: "4" }), find("4", { from: "3" })];
  expect([tasks.map((task) => judge(task)), opened]).toEqual([[true, true], ["3"]]);
});

test("an acknowledgement that was undone on the copy is not inherited again", () => {
  judge(find("3"));
  ledger.results.acknowledge(idsOf("3"), "Known");
  judge(find("4", { from: "3" }));
  expect(ledger.results.unacknowledge(idsOf("4"), "This one matters")).toBe(1);
  judge(find("4", { from: "3", version: "2" }));
  expect([resultOf("3").open, resultOf("4").open]).toEqual([false, true]);
});

test("a finding that comes after the first verdict is inherited too", () => {
  judge(find("3", { origin: "backfill" }), SOUND);
  judge(find("4", { from: "3" }), SOUND);
  ledger.revise(refTo("3").key, () => reportOn("3", IMPRECISE));
  ledger.results.acknowledge(idsOf("3"), "Known");
  ledger.revise(refTo("4").key, () => reportOn("4", IMPRECISE));
  expect([resultOf("4").origin, resultOf("4").open, opened]).toEqual(["backfill", false, ["3"]]);
});

test("a message names the copy only if its original was deleted before anyone was told", () => {
  const outbox = new Outbox(ledger.db);
  const untold = () => [...outbox.untoldReports()].map(({ sopInstanceUid }) => sopInstanceUid);
  judge(find("3"));
  outbox.addUntold(refTo("3").key, 0);
  judge(find("4", { from: "3" }));
  expect(untold()).toEqual(["3"]);
  ledger.forget(refTo("3"));
  expect(untold()).toEqual(["4"]);
});
