// Waiting hints are merged and bounded.
import { ArchiveError } from "../../src/archive/archive-error";
import type { Hint } from "../../src/archive/hint";
import { Hints, MOST_WAITING } from "../../src/coordinator/hints";
import { deferred, until } from "../support/processes";

const named = (sop: string, seriesUid = "2"): Hint => ({
  studyUid: "1",
  seriesUid,
  sopUids: [sop],
});

test("a burst for one series is one look now and one after a rest", async () => {
  const [hints, looks, rest] = [new Hints(), [], deferred()];
  void hints.follow({
    lookAt: async ({ sopUids }) => void looks.push(sopUids),
    sleep: () => rest.promise as Promise<void>,
    warn() {},
  });
  hints.add(named("a"));
  await until(() => looks.length === 1);
  for (const sop of ["b", "c", "b", "a", "c"]) hints.add(named(sop));
  hints.add(named("z", "another"));
  await until(() => looks.length === 2);
  rest.resolve();
  await until(() => looks.length === 3);
  expect(looks).toEqual([["a"], ["z"], ["b", "c", "a"]]);
});

test("places and instances are bounded, a repeat still fits, and a look makes room", async () => {
  const hints = new Hints();
  for (let i = 0; i < MOST_WAITING.places; i++) expect(hints.add(named("a", `${i}`))).toBe(true);
  expect(hints.add(named("a", "new"))).toBe(false);
  let instances = MOST_WAITING.places;
  while (instances <= MOST_WAITING.instances && hints.add(named(`${instances}`, "0"))) instances++;
  expect(instances).toBe(MOST_WAITING.instances);
  expect(hints.add(named("a", "7"))).toBe(true);

  const lookAt = jest.fn(() => new Promise<void>(() => {}));
  void hints.follow({ lookAt, sleep: async () => {}, warn() {} });
  expect(lookAt).toHaveBeenCalledTimes(4);
  expect(hints.add(named("a", "new"))).toBe(true);
});

test("a look that the archive fails costs that hint alone", async () => {
  const [hints, warn] = [new Hints(), jest.fn()];
  const lookAt = jest.fn(() => Promise.reject(new ArchiveError("timeout", "no answer")));
  for (let i = 0; i < 10; i++) hints.add(named("a", `${i}`));
  void hints.follow({ lookAt, sleep: async () => {}, warn });
  await until(() => lookAt.mock.calls.length === 10);
  expect(warn.mock.calls).toEqual([["A hint is left to polling: no answer"]]);
});
