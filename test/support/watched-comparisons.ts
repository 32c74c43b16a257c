// What the tests of a watch's comparisons share.
import { uidOf } from "./objects";
import { until } from "./processes";

export const QUICK_COMPARISONS = [
  "--poll-interval",
  "100ms",
  "--presence-interval",
  "200ms",
  "--context-delay",
  "400ms",
];

export const rulesOf = ({ findings }) =>
  findings.flatMap(({ rule, severity }) => (severity === "info" ? [] : rule)).sort();

export const compared = (watch) =>
  until(async () => (await watch.metric("comparisons_pending")) === 0);

/** Waits until the object has been compared, and has exactly these faults. */
export const shows = (watch, object, rules, more = {}) =>
  until(async () => {
    const result = await watch.result(uidOf(object));
    expect([rulesOf(result), result]).toMatchObject([rules, { comparison: {}, ...more }]);
  });
