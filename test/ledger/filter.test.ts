// Every filter finds what a plain reading of all results finds, whichever index it takes.
import { checkBytes } from "../../src";
import { refOf } from "../../src/archive/dicomweb/dicomweb";
import { Ledger } from "../../src/ledger/ledger";
import { encode } from "../support/dicom";
import { IMPRECISE, MIRRORED, SHEARED, SOUND, registration } from "../support/objects";
import { onCleanUp } from "../support/processes";
import { releasedDataDir } from "../support/released-ledger";
import fc from "fast-check";

const REPORTS = [SOUND, IMPRECISE, SHEARED, MIRRORED].map((matrix) =>
  checkBytes(encode(registration(matrix))),
);
/** More than a period may hold to be read by time. */
const ROWS = 2400;

function open(folder?) {
  const ledger = Ledger.open(folder);
  onCleanUp(() => ledger.close());
  return ledger;
}

function matches(result, filter) {
  const at = Date.parse(result.checkedAt);
  const states = {
    open: result.open,
    acknowledged: result.acknowledgement !== null,
    deleted: result.deletedAt !== null,
    present: result.deletedAt === null,
  };
  const tests = {
    rule: (rule) => result.findings.some((finding) => finding.rule === rule),
    uid: (uid) =>
      [result.studyInstanceUid, result.seriesInstanceUid, result.sopInstanceUid].includes(uid),
    state: (state) => states[state],
    requiredState: (state) => states[state],
    since: (since) => at >= since,
    until: (until) => at < until,
  };
  return Object.entries(filter).every(([name, value]) =>
    name in tests ? tests[name](value) : result[name] === value,
  );
}

const uidsOf = (results) => results.map(({ sopInstanceUid }) => sopInstanceUid);

test("any mix of filters finds the results that match, newest first", () => {
  const ledger = open();
  for (let n = 0; n < ROWS; n++) {
    const ref = refOf(`1.1.${n % 3}`, `1.2.${n % 40}`, `1.3.${n}`, "REG");
    const report = {
      ...REPORTS[n % 4],
      studyInstanceUid: ref.studyUid,
      seriesInstanceUid: ref.seriesUid,
      sopInstanceUid: ref.sopUid,
      manufacturer: `Maker ${n % 5}`,
      model: `Model ${n % 3}`,
      softwareVersion: n % 7 ? "1" : "",
    };
    const origin = n % 11 < 4 ? "live" : "backfill";
    ledger.results.put(report, { ref, origin, signature: "", acknowledgedAt: null });
    if (n % 13 < 3) ledger.results.markDeleted(ref.key);
    if (n % 17 < 5) ledger.results.acknowledge([n + 1], "");
  }
  // The clock has been set back once, so times do not follow ids.
  ledger.db.run("UPDATE results SET checked_at = (id + 100) % ?", ROWS);
  const all = ledger.search.page({}, ROWS).results;
  expect(all).toHaveLength(ROWS);

  const { constantFrom: oneOf } = fc;
  const terms = fc.record({
    verdict: oneOf("pass", "warn", "fail", "error"),
    rule: oneOf("reflection", "not-orthonormal", "orthonormal", "last-row"),
    manufacturer: oneOf("Maker 1", "maker 1"),
    model: oneOf("Model 0", "Model 2"),
    softwareVersion: oneOf("1", ""),
    uid: oneOf("1.1.2", "1.2.6", "1.3.7"),
    origin: oneOf("live", "backfill"),
    state: oneOf("open", "acknowledged", "deleted"),
    requiredState: oneOf("open", "acknowledged", "present"),
    since: oneOf(0, 150, 2390, ROWS),
    until: oneOf(0, 30, 2300, ROWS),
  });
  const filters = terms.chain((one) =>
    fc.subarray(Object.entries(one), { maxLength: 4 }).map(Object.fromEntries),
  );
  fc.assert(
    fc.property(filters, (filter) => {
      const first = ledger.search.page(filter, 5);
      const second = first.next ? ledger.search.page(filter, 5, first.next).results : [];
      const expected = all.filter((result) => matches(result, filter));
      expect(uidsOf([...first.results, ...second])).toEqual(uidsOf(expected.slice(0, 10)));
      expect(ledger.search.ids(filter, "all", ROWS)).toHaveLength(expected.length);
    }),
    { seed: 1, numRuns: 250, examples: [[{ since: 0 }], [{ since: 150, until: ROWS }]] },
  );
});

test("the results of a version 1 ledger are found by each of their values", () => {
  const ledger = open(releasedDataDir());
  const all = ledger.search.page({}, 100).results;
  const filters = all.flatMap(({ verdict, model, origin, findings }) => [
    { verdict, model, origin },
    ...findings.map(({ rule }) => ({ rule })),
  ]);
  for (const filter of [...filters, { state: "acknowledged" }, { state: "deleted" }]) {
    const found = uidsOf(ledger.search.page(filter, 100).results);
    expect(found).toEqual(uidsOf(all.filter((result) => matches(result, filter))));
    expect(found).not.toEqual([]);
  }
});

test("an acknowledgement of version 1 has no author, and can be undone", () => {
  const ledger = open(releasedDataDir());
  const [{ sopInstanceUid, acknowledgement }] = ledger.search.page(
    { state: "acknowledged" },
    1,
  ).results;
  expect(acknowledgement).toMatchObject({ note: "Told the vendor", by: null, byVerified: false });
  expect(ledger.results.unacknowledge(ledger.search.ids({}, "all", 100), "")).toBe(1);
  expect(ledger.search.bySopInstanceUid(sopInstanceUid)).toMatchObject({
    open: true,
    acknowledgement: null,
    earlierAcknowledgements: [acknowledgement],
  });
});
