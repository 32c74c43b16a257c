import { fuzz } from "../support/fuzzer";

test.each([
  ["part10", ["pass", "fail", "truncated", "malformed", "not-dicom"]],
  ["json", ["pass", "fail", "malformed"]],
  ["decimal", ["valid", "invalid"]],
  ["multipart", ["unwrapped", "refused"]],
  ["lenient", ["fail", "truncated", "malformed"]],
  ["container", ["fail", "truncated", "malformed", "unsupported"]],
] as const)(
  "mutated %s input breaks nothing, wherever its chunks are cut",
  async (target, reached) => {
    const { outcomes } = await fuzz(
      target,
      target === "lenient" || target === "container" ? 500 : 3000,
      1213,
    );
    expect(Object.keys(outcomes)).toEqual(expect.arrayContaining([...reached]));
  },
);
