// The look for deletions behind findings reaches each study once, within the time that its source allows.
import { setTimeout as sleep } from "node:timers/promises";
import { Comparisons } from "../../src/coordinator/comparison/comparisons";
import { Ledger } from "../../src/ledger/ledger";

test.each([
  [60_000, [50, 50, 20], 120],
  [0, [50], 50],
])(
  "with %d ms to spare, a round over 120 deleted studies asks for %j",
  async (furtherChecksMs, asked, found) => {
    const ledger = Ledger.open();
    for (let i = 0; i < 120; i++) {
      const study = { studyKey: `${i}`, studyUid: `1.${i}`, version: "1" };
      ledger.comparedStudies.add([{ ...study, role: "registrations", hasFindings: true }], []);
    }
    // A round leaves out what was compared in its own millisecond.
    await sleep(5);
    const describe = jest.fn(async () => []);
    const comparisons = new Comparisons(ledger, {}, { delayMs: 0 });
    await comparisons.checkUsedStudies({ routineChecks: 5, furtherChecksMs, describe });
    expect(describe.mock.calls.map(([studies]) => studies.length)).toEqual(asked);
    expect(ledger.wantedComparisons.count()).toBe(found);
    ledger.close();
  },
);
