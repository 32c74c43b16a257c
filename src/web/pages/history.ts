// The history of one result, and the form that adds a decision to it.
import type { HistoryEntry } from "../../ledger/history";
import type { Result } from "../../ledger/search";
import { count } from "../../support/text";
import type { Caller } from "../caller";
import { decisionFields } from "./forms";
import { html, link } from "./html";
import type { Content, Html } from "./html";
import { ORIGIN_TERMS, badge, when } from "./layout";

/** Paper has the first entry, and this many of the latest. */
const PRINTED = 5;
const SOURCE_LABELS = {
  proxy: "verified by the proxy",
  basic: "user name as typed, not verified",
  body: "name as given, not verified",
};

function decision({ by, bySource, note }: HistoryEntry): Html {
  return html`${bySource ? html`by <bdi>${by}</bdi> (${SOURCE_LABELS[bySource]})` : "(no name was recorded)"}${note && html`: <q>${note}</q>`}`;
}

function describe(entry: HistoryEntry, isFirst: boolean): Content {
  const { event, verdict, rules = [], copiedFrom, originalAt } = entry;
  const outcome = verdict && html`${badge(verdict)} ${rules.join(", ")}`;
  switch (event) {
    case "judged":
      return html`${isFirst ? "First seen" : "The result changed"}: ${outcome}`;
    case "returned":
      return html`Stored again: ${outcome}`;
    case "deleted":
      return "Deleted from the archive";
    case "inherited":
      return html`The archive made this copy from
        <a href="${link("result", { uid: copiedFrom })}">an original with the same failure</a>, so
        the failure is not new`;
    case "acknowledged":
      return html`${originalAt ? html`Inherited: the original was acknowledged on ${when(originalAt)}` : "Acknowledged"}
      ${decision(entry)}`;
    case "unacknowledged":
      return html`The acknowledgement was undone ${decision(entry)}`;
  }
}

function historyList(history: HistoryEntry[]): Html {
  const unprinted = history.length - 1 - PRINTED;
  return html`<ol class="history">
      ${history.map((entry, i) => html`<li class="${i > 0 && i <= unprinted && "screen-only"}">${when(entry.at)} <span>${describe(entry, i === 0)}</span></li>`)}
    </ol>
    ${unprinted > 0 && html`<p class="quiet print-only">This sheet leaves out ${count(unprinted, "older entry", "older entries")}.</p>`}`;
}

function decisionForm(
  { open, acknowledgement, sopInstanceUid: uid }: Result,
  caller: Caller,
): Content {
  if (open) {
    return html`<form class="row" method="post" action="${link("acknowledge", { uid })}">
        ${decisionFields(caller)}<button class="primary">Acknowledge</button>
      </form>
      <p class="quiet screen-only">
        An acknowledgement closes this result and ends its alert. The instance and its tag stay as
        they are.
      </p>`;
  }
  return (
    acknowledgement &&
    html`<form class="row" method="post" action="${link("unacknowledge", { uid })}">
        ${decisionFields(caller)}<button>Undo acknowledgement</button>
      </form>
      <p class="quiet screen-only">
        If it was one of many, you can
        <a href="${link("unacknowledge-all", { acknowledgedAt: acknowledgement.at })}"
          >undo all that were acknowledged together</a
        >.
      </p>`
  );
}

export function historySection(result: Result, caller: Caller): Html {
  return html`<section class="card">
    <h2>History</h2>
    ${historyList(result.history)} ${result.origin === "backfill" && ORIGIN_TERMS}
    ${caller.mayChange && decisionForm(result, caller)}
  </section>`;
}
