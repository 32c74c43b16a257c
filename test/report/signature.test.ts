// What shows that an instance was overwritten.
import { hasOtherNumbers } from "../../src/report/signature";

const earlier = { matrices: [{ path: "a", values: [1] }] };

test.each([
  [
    "the same numbers, and one more matrix",
    { matrices: [{ path: "a", values: [1] }, { path: "b" }] },
    false,
  ],
  ["another number", { matrices: [{ path: "a", values: [2] }] }, true],
  ["a matrix that is gone", { matrices: [] }, true],
  ["a matrix that a cut list leaves out", { matrices: [], truncated: true }, false],
  ["an error", { matrices: [], verdict: "error" }, false],
])("%s", (_, now, expected) => expect(hasOtherNumbers(earlier, now)).toBe(expected));
