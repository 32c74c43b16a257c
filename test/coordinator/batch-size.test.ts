// The size of a screening job follows the archive's speed.
import { BatchSize } from "../../src/coordinator/batch-size";

const sizesAfter = (msPerInstance) => {
  const batch = new BatchSize();
  return msPerInstance.map((ms) => (batch.observe(batch.size, batch.size * ms), batch.size));
};

test("jobs double while the archive is quick, up to a bound", () => {
  expect(sizesAfter([1, 1, 1, 1, 0])).toEqual([100, 200, 400, 500, 500]);
});

test("jobs shrink at once to a second's work when the archive slows", () => {
  expect(sizesAfter([1, 1, 1, 8, 500])).toEqual([100, 200, 400, 125, 50]);
});
