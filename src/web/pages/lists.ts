// The pages that list results.
import type { Result } from "../../ledger/search";
import { softwareOf } from "../../render/describe";
import { CATALOGUE } from "../../rules/catalogue/catalogue";
import { relaxedRulesNote } from "../../rules/relaxed-rules";
import { faultyRules } from "../../report/report";
import type { FilterQuery } from "../requests";
import { askButton } from "./forms";
import { html, link } from "./html";
import type { Content, Html } from "./html";
import { ORIGIN_TERMS, VERDICT_LABELS, badge, notice, page, stateOf, when } from "./layout";
import { headline } from "./report";

export interface Listing {
  results: Result[];
  next: number | null;
  /** Whether this is a later page. */
  paged: boolean;
  mayChange: boolean;
  /** The time of the acknowledgement that the reader has just made. */
  acknowledgedAt?: string;
  done?: string;
}

function findingCell(result: Result): Html {
  const { error, sopInstanceUid: uid, modality } = result;
  const relaxed = relaxedRulesNote(result.ruleSet);
  return html`<a href="${link("result", { uid })}">${error?.message ?? headline(result)}</a
    ><small>${[...faultyRules(result), `${modality} ${uid}`].join(", ")}</small
    >${relaxed && html`<small>${relaxed}</small>`}`;
}

export function resultsTable(
  results: Result[],
  last: [string, (result: Result) => Content] = ["State", stateOf],
): Html {
  const row = (result: Result): Html =>
    html`<tr>
      <td>${badge(result.verdict)}</td>
      <td class="wide">${findingCell(result)}</td>
      <td>${softwareOf(result)}</td>
      <td>${when(result.checkedAt)}</td>
      <td>${last[1](result)}</td>
    </tr>`;
  return html`<table class="list">
    <thead>
      <tr>
        ${["Verdict", "Finding and instance", "Source", "Checked", last[0]].map((name) => html`<th scope="col">${name}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${results.map(row)}
    </tbody>
  </table>`;
}

function pager(name: string, filter: FilterQuery, { next, paged }: Listing): Content {
  if (!paged && next === null) return false;
  return html`<nav class="row" aria-label="Pages">
    ${paged && html`<a class="button" href="${link(name, filter)}">Newest</a>`}
    ${next !== null && html`<a class="button" rel="next" href="${link(name, { ...filter, cursor: next })}">Older</a>`}
  </nav>`;
}

function filterForm(filter: FilterQuery, software: string[][]): Html {
  const select = (name: keyof FilterQuery, label: string, choices: string[][]): Html => {
    const current = filter[name];
    const all =
      current && !choices.some(([value]) => value === current) ? [[current], ...choices] : choices;
    const options = all.map(
      ([value, text]) =>
        html`<option value="${value}" ${value === current && html`selected`}>
          ${text ?? value}
        </option>`,
    );
    return html`<label
      >${label}<select name="${name}">
        <option value="">Any</option>
        ${options}
      </select></label
    >`;
  };
  const input = (
    name: keyof FilterQuery,
    label: string,
    type: string,
    choices: string[] = [],
  ): Html =>
    html`<label
        >${label}<input
          name="${name}"
          type="${type}"
          value="${filter[name]}"
          list="${name}-choices"
      /></label>
      <datalist id="${name}-choices">
        ${[...new Set(choices)].map((value) => html`<option value="${value}"></option>`)}
      </datalist>`;
  return html`<form class="card filters" action="results" role="search">
    ${select(
      "verdict",
      "Verdict",
      Object.entries(VERDICT_LABELS).map(([verdict, [, word]]) => [verdict, word]),
    )}
    ${select("state", "State", [
      ["open", "Open"],
      ["acknowledged", "Acknowledged"],
      ["deleted", "Deleted"],
    ])}
    ${select(
      "rule",
      "Rule",
      CATALOGUE.map((rule) => [rule.id]),
    )}
    ${select("origin", "Arrived", [
      ["live", "Live"],
      ["backfill", "Backfill"],
    ])}
    ${input("since", "Checked from", "date")} ${input("until", "Checked until", "date")}
    ${input(
      "manufacturer",
      "Manufacturer",
      "text",
      software.map(([name = ""]) => name),
    )}
    ${input(
      "model",
      "Model",
      "text",
      software.map(([, name = ""]) => name),
    )}
    ${input(
      "softwareVersion",
      "Version",
      "text",
      software.map(([, , name = ""]) => name),
    )}
    ${input("uid", "Any UID", "search")}
    <button class="primary">Filter</button><a class="button" href="results">Clear</a>
  </form>`;
}

/** Each of these only opens a page that shows the count and asks. */
function bulkActions(filter: FilterQuery): Html {
  const { state, verdict } = filter;
  const faulty = verdict !== "pass" && verdict !== "no_matrix";
  const button = (route: string, label: string): Html => askButton(route, filter, label);
  return html`<details class="card screen-only">
    <summary>Act on everything that matches this filter, on all pages</summary>
    <div class="row">
      ${faulty && (state ?? "open") === "open" && button("acknowledge-all", "Acknowledge all")}
      ${faulty && state !== "open" && button("unacknowledge-all", "Undo all acknowledgements")}
      ${state !== "deleted" && button("recheck-all", "Check all again")}
    </div>
    <p class="quiet">The next page shows how many results this affects, and asks you first.</p>
  </details>`;
}

export function resultsPage(filter: FilterQuery, listing: Listing, software: string[][]): Html {
  const { done, mayChange, acknowledgedAt } = listing;
  const body = html`${notice(done)}
    ${mayChange && acknowledgedAt && askButton("unacknowledge-all", { acknowledgedAt }, "Undo this")}
    <div class="title">
      <h1>Results</h1>
      <a class="button" href="${link("api/v1/results.csv", filter)}">Export CSV</a>
    </div>
    ${filterForm(filter, software)} ${ORIGIN_TERMS}
    ${
      listing.results.length === 0
        ? html`<p class="card">
            No result matches. Instances without a matrix are counted, but not listed.
          </p>`
        : html`<div class="card flush">${resultsTable(listing.results)}</div>
            ${pager("results", filter, listing)} ${mayChange && bulkActions(filter)}`
    }`;
  return page("Results", "results", body);
}

export const UNCHECKED: FilterQuery = { verdict: "error", state: "open" };

export function uncheckedPage(listing: Listing): Html {
  const retry = ({ sopInstanceUid: uid }: Result): Html =>
    html`<form method="post" action="${link("recheck", { uid })}"><button>Retry</button></form>`;
  const any = listing.results.length > 0;
  const body = html`${notice(listing.done)}
    <div class="title">
      <div>
        <h1>Not checked</h1>
        <p class="quiet">
          matrixwatch could not fetch or read these instances. They are neither passes nor failures:
          any of them may hold a bad matrix.
        </p>
      </div>
      ${any && listing.mayChange && askButton("recheck-all", UNCHECKED, "Retry all")}
    </div>
    ${
      any
        ? html`<div class="card flush">
              ${resultsTable(listing.results, listing.mayChange ? ["Action", retry] : undefined)}
            </div>
            ${pager("unchecked", {}, listing)}`
        : html`<p class="card">No such instance is open.</p>`
    }`;
  return page("Not checked", "unchecked", body);
}
