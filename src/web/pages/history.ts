// The history of one result, as a list.
import type { HistoryEntry } from "../../ledger/history";
import { html } from "./html";
import type { Content, Html } from "./html";
import { badge, when } from "./layout";

function describe({ event, verdict, rules = [], note }: HistoryEntry, isFirst: boolean): Content {
  const outcome = verdict && html`${badge(verdict)} ${rules.join(", ")}`;
  switch (event) {
    case "judged":
      return html`${isFirst ? "First seen" : "The result changed"}: ${outcome}`;
    case "returned":
      return html`Stored again: ${outcome}`;
    case "deleted":
      return "Deleted from the archive";
    case "acknowledged":
      return html`Acknowledged${note && html`: <q>${note}</q>`}`;
  }
}

export function historyList(history: HistoryEntry[]): Html {
  return html`<ol class="history">
    ${history.map((entry, i) => html`<li>${when(entry.at)} <span>${describe(entry, i === 0)}</span></li>`)}
  </ol>`;
}
