// Sends the daily or weekly summary by e-mail. The ledger records the last one.
import { z } from "zod";
import type { Ledger } from "../../ledger/ledger";
import { summaryContent } from "../../notify/service-wording";
import type { Summary } from "../../notify/service-wording";
import { backlog, openResults } from "./topic";
import type { Topic } from "./topic";

export interface SummaryOptions {
  period: Summary["period"];
  /** HH:MM, in the service's time zone. */
  timeOfDay: string;
  relaxed: string[];
  /** Undefined while the service is starting, and so cannot say how it is. */
  problemCount: () => number | undefined;
}

const STATE = "notify.summary";
/** The time of the last summary, and the running totals then. */
const Mark = z.object({ at: z.number(), instances: z.number(), failures: z.number() });
const MONDAY = 1;

function nextDue(after: number, { period, timeOfDay }: SummaryOptions): number {
  const [hours = 0, minutes = 0] = timeOfDay.split(":").map(Number);
  const start = new Date(after);
  for (let day = start.getDate(); ; day++) {
    const due = new Date(start.getFullYear(), start.getMonth(), day, hours, minutes);
    if (due > start && (period === "daily" || due.getDay() === MONDAY)) return due.getTime();
  }
}

function storeMark(ledger: Ledger, at: number): z.infer<typeof Mark> {
  const { totals } = ledger;
  const mark = {
    at,
    instances: totals.instances(),
    failures: totals.instances({ verdict: "fail" }),
  };
  ledger.commit({ state: { [STATE]: mark } });
  return mark;
}

export function summaryTopic(ledger: Ledger, options: SummaryOptions): Topic {
  return (now, post) => {
    const last = Mark.safeParse(ledger.state(STATE)).data ?? storeMark(ledger, now);
    const problems = now >= nextDue(last.at, options) ? options.problemCount() : undefined;
    if (problems === undefined) return;
    post(() => {
      const mark = storeMark(ledger, now);
      const summary = {
        period: options.period,
        since: last.at,
        instances: mark.instances - last.instances,
        // New rules can take failures back.
        failures: Math.max(0, mark.failures - last.failures),
        open: openResults(ledger),
        backlog: backlog(ledger),
        problems,
      };
      return summaryContent(summary, options.relaxed);
    }, "email");
  };
}
