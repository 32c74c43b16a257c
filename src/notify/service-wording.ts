// Words the messages on the service itself: the backfill, an outage, the summary and the test.
import { count, grouped } from "../support/text";
import type { Content } from "./message";

/** Results that are neither acknowledged nor deleted, by verdict. */
export interface OpenResults {
  fail: number;
  warn: number;
  error: number;
}

export interface Summary {
  period: "daily" | "weekly";
  since: number;
  /** Judged since then. */
  instances: number;
  failures: number;
  open: OpenResults;
  backlog: number;
  problems: number;
}

const iso = (time: number): string => new Date(time).toISOString();
const readable = (time: number): string => `${iso(time).slice(0, 16).replace("T", " ")} UTC`;

function describeOpen({ fail, warn, error }: OpenResults): string {
  return `${count(fail, "failure")}, ${count(warn, "warning")}, and ${count(error, "instance")} that could not be checked`;
}

export function backfillContent(instances: number, open: OpenResults, relaxed: string[]): Content {
  return {
    event: "backfill.finished",
    headline: `the backfill has ended with ${count(open.fail, "open failure")}`,
    paragraphs: [
      `The backfill is what the archive held at the first start. It had ${count(instances, "instance")}.`,
      `These results are open: ${describeOpen(open)}.`,
    ],
    path: "results?origin=backfill",
    relaxed,
    data: { instances, open },
  };
}

export function outageContent(since: number): Content {
  return {
    event: "archive.down",
    headline: "the archive cannot be used",
    paragraphs: [
      `matrixwatch has not been able to use the archive since ${readable(since)}, so new instances are not checked. It keeps trying. The page and the log give the cause.`,
    ],
    data: { since: iso(since) },
  };
}

export function recoveryContent(since: number, until: number): Content {
  return {
    event: "archive.up",
    headline: "the archive answers again",
    paragraphs: [
      `The outage lasted from ${readable(since)} to ${readable(until)}. matrixwatch now checks what arrived in that time.`,
    ],
    data: { since: iso(since), until: iso(until) },
  };
}

export function summaryContent(summary: Summary, relaxed: string[]): Content {
  const { period, since, instances, failures, open, backlog, problems } = summary;
  return {
    event: "summary",
    headline: `${period} summary, ${count(open.fail, "open failure")}`,
    paragraphs: [
      `Since ${readable(since)}, matrixwatch has gone through ${count(instances, "instance")}, of which ${grouped(failures)} failed. The number still waiting is ${grouped(backlog)}.`,
      `These results are open: ${describeOpen(open)}.`,
      problems > 0
        ? `The service has ${count(problems, "problem")} now. The page and the log give the cause.`
        : "The service is running and reports no problem.",
    ],
    relaxed,
    data: { ...summary, since: iso(since) },
  };
}

export const TEST_CONTENT: Content = {
  event: "test",
  headline: "test message",
  paragraphs: ["Someone has asked matrixwatch doctor to send this test. You need to do nothing."],
  data: {},
};
