// A short, seeded run of the fuzzer.
import { fuzz } from "../support/fuzzer";

test.each([
  ["part10", ["pass", "fail", "truncated", "malformed", "not-dicom"]],
  ["json", ["pass", "fail", "malformed"]],
  ["decimal", ["valid", "invalid"]],
  ["multipart", ["unwrapped", "refused"]],
  ["lenient", ["fail", "truncated", "malformed"]],
  ["container", ["fail", "truncated", "malformed", "unsupported"]],
  ["grids", ["pass", "warn", "fail", "truncated", "malformed"]],
  ["tables", ["pass", "fail", "no_matrix", "truncated", "malformed"]],
] as const)(
  "mutated %s input breaks nothing, wherever its chunks are cut",
  async (target, reached) => {
    const { outcomes } = await fuzz(
      target,
      ["lenient", "container", "grids", "tables"].includes(target) ? 500 : 3000,
      1213,
    );
    expect(Object.keys(outcomes)).toEqual(expect.arrayContaining([...reached]));
  },
);
