// The overview page.
import type { Ledger } from "../../ledger/ledger";
import { localDay, sum } from "../../ledger/totals";
import { softwareOf } from "../../render/describe";
import { relaxedRules } from "../../rules/relaxed-rules";
import { ruleSetFor } from "../../rules/rule-settings";
import { ruleSettingsOf } from "../../settings/load";
import type { Verdict } from "../../report/report";
import type { Status, Watch } from "../../coordinator/watch";
import { count, grouped } from "../../support/text";
import { html, link } from "./html";
import type { Html } from "./html";
import { ORIGIN_TERMS, badge, facts, page, when } from "./layout";
import { resultsTable } from "./lists";

const DAYS = 30;
const REFRESH_SECONDS = 5;
const CHARTED = ["pass", "warn", "fail"] as const;

function tiles({ results, totals }: Ledger): Html {
  const open = (verdict: Verdict, origin?: string): number =>
    sum(
      results
        .openCounts()
        .filter((row) => row.verdict === verdict && (origin ?? row.origin) === row.origin),
    );
  const tile = (n: number, label: string, href: string, tone = ""): Html =>
    html`<a class="card tile ${n > 0 && tone}" href="${href}"
      ><strong>${grouped(n)}</strong>${label}</a
    >`;
  const failures = (origin: string): string =>
    link("results", { verdict: "fail", state: "open", origin });
  return html`<div class="tiles">
    ${tile(open("fail", "live"), "Open failures, live", failures("live"), "fail")}
    ${tile(open("fail", "backfill"), "Open failures, backfill", failures("backfill"), "warn")}
    ${tile(open("warn"), "Open warnings", link("results", { verdict: "warn", state: "open" }), "warn")}
    ${tile(open("error"), "Could not be checked", "unchecked", "error")}
    ${tile(totals.instances(), "Instances looked at", "results")}
  </div>`;
}

function rejudging({ done, total }: NonNullable<Status["rejudging"]>): Html {
  return html`<progress max="${total}" value="${done}" aria-label="Results judged again"></progress>
    ${grouped(done)} of ${count(total, "result")} judged again`;
}

function service({ ledger, archiveUrl, settings }: Watch, status: Status): Html {
  const relaxed = relaxedRules(
    ruleSetFor(ruleSettingsOf(settings), { manufacturer: "", model: "" }),
  );
  const waiting = ledger.tasks.backlog();
  const left = sum(waiting.filter(({ origin }) => origin === "backfill"));
  const done = ledger.totals.instances({ origin: "backfill" });
  const { complete, total = 0 } = status.backfill;
  const whole = complete ? done + left : Math.max(total, done + left);
  const backfill =
    complete && left === 0
      ? `Complete: ${count(done, "instance")}`
      : html`<progress max="${whole || 1}" value="${done}" aria-label="Backfill"></progress>
          ${grouped(done)} of ${grouped(whole)}${!complete && ", and still listing"}`;
  return html`<section class="card">
    <h2>Service</h2>
    ${facts([
      ["Archive", `${archiveUrl}${status.source ? ` (${status.source})` : ""}`],
      [
        "Last contact",
        status.lastPollAt ? when(new Date(status.lastPollAt).toISOString()) : "none yet",
      ],
      ["Backfill", backfill],
      [
        "Waiting",
        `${count(sum(waiting) - left, "new instance")}, with ${count(status.workers, "worker")}`,
      ],
      ["New rules", status.rejudging ? rejudging(status.rejudging) : ""],
      ["Write-back", status.writeBack],
      ["Relaxed rules", relaxed.join("; ")],
    ])}
  </section>`;
}

/** A row of bars for each verdict, each to its own scale: a few failures must show beside many passes. */
function chart({ totals }: Ledger): Html {
  const noon = new Date().setHours(12);
  const days = Array.from({ length: DAYS }, (_, i) => localDay(noon - (DAYS - 1 - i) * 86_400_000));
  const counts = new Map(totals.read("days").map(({ labels, n }) => [labels.join(), n]));
  const rows = CHARTED.map((verdict) => {
    const values = days.map((day) => counts.get(`${day},${verdict}`) ?? 0);
    const peak = Math.max(...values);
    const bars = values.map((n, i) => {
      const height = n === 0 ? 0 : Math.max(6, (100 * n) / peak);
      return html`<rect x="${i + 0.12}" y="${100 - height}" width="0.76" height="${height}"
        ><title>${days[i]}: ${n}</title></rect
      >`;
    });
    const total = values.reduce((a, b) => a + b);
    const spoken =
      days.flatMap((day, i) => (values[i] ? `${day}: ${values[i]}` : [])).join(", ") || "none";
    return html`<div>
        ${badge(verdict)}<small
          >${grouped(total)}${total > peak && `, peak ${grouped(peak)}`}</small
        >
      </div>
      <svg
        class="${verdict}"
        viewBox="0 0 ${DAYS} 100"
        preserveAspectRatio="none"
        role="img"
        aria-label="${verdict} by day: ${spoken}"
      >
        ${bars}
      </svg>`;
  });
  return html`<section class="card">
    <h2>Verdicts per day</h2>
    <div class="chart">
      ${rows}<span></span><small class="axis"><span>${days[0]}</span><span>today</span></small>
    </div>
  </section>`;
}

function senders({ totals }: Ledger): Html {
  const top = totals.read("failures", 8);
  const rows = top.map(({ labels: [manufacturer, model, softwareVersion], n }) => {
    const software = { manufacturer, model, softwareVersion };
    return html`<li>
      <a href="${link("results", { verdict: "fail", ...software })}">${softwareOf(software)}</a>
      <progress max="${top[0]?.n}" value="${n}" aria-hidden="true"></progress
      ><span>${grouped(n)}</span>
    </li>`;
  });
  return html`<section class="card">
    <h2>Software that sends failures</h2>
    ${
      rows.length > 0
        ? html`<ol class="ranking">
            ${rows}
          </ol>`
        : html`<p>No software has sent a failure so far.</p>`
    }
  </section>`;
}

export function overviewPage(watch: Watch): Html {
  const status = watch.status();
  const { ledger } = watch;
  const { results } = ledger.search.page({ verdict: "fail", state: "open" }, 5);
  const body = html`<div class="title">
      <h1>Overview</h1>
      ${status.problems.length === 0 ? badge("pass", "Service healthy") : badge("fail", "Service in trouble")}
    </div>
    ${status.problems.map((problem) => html`<p class="notice alarm" role="alert">${problem}.</p>`)}
    ${tiles(ledger)} ${ORIGIN_TERMS}
    ${
      results.length > 0 &&
      html`<section class="card flush">
        <h2>Newest open failures</h2>
        ${resultsTable(results)}
      </section>`
    }
    <div class="columns">${chart(ledger)} ${service(watch, status)}</div>
    ${senders(ledger)}`;
  return page("Overview", "./", body, REFRESH_SECONDS);
}
