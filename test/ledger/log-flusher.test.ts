// The ledger's log is synced in the background.
import files from "node:fs/promises";
import { join } from "node:path";
import { Ledger } from "../../src/ledger/ledger";
import { onCleanUp, scratch, until } from "../support/processes";

afterEach(() => {
  jest.useRealTimers();
  jest.restoreAllMocks();
});

function open(folder) {
  const ledger = Ledger.open(folder);
  onCleanUp(() => ledger.close());
  return ledger;
}

test("changes share one sync, and a ledger without a change or a folder causes none", () => {
  jest.useFakeTimers();
  const [stored, temporary] = [open(scratch()), open(undefined)];
  stored.commit({});
  stored.tasks.wakeDue();
  temporary.commit({ state: { cursor: 1 } });
  expect(jest.getTimerCount()).toBe(0);
  for (const cursor of [1, 2]) stored.commit({ state: { cursor } });
  expect(jest.getTimerCount()).toBe(1);
});

test("a sync that fails is tried again after a later change", async () => {
  const folder = scratch();
  const datasync = jest.fn().mockRejectedValueOnce(new Error("EIO")).mockResolvedValue(undefined);
  const close = jest.fn();
  const opened = jest.spyOn(files, "open").mockResolvedValue({ datasync, close });
  const ledger = open(folder);
  await until(() => {
    ledger.commit({ state: { cursor: Date.now() } });
    return close.mock.calls.length >= 2;
  });
  const log = join(folder, "ledger.db-wal");
  expect(opened.mock.calls.slice(0, 2).map(([path]) => path)).toEqual([log, log]);
  expect((await files.stat(log)).size).toBeGreaterThan(0);
});
