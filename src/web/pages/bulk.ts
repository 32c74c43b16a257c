// The page's bulk actions. Each counts its results, asks, and then acts on no others.
import { randomUUID } from "node:crypto";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { z } from "zod";
import type { Watch } from "../../coordinator/watch";
import type { Filter } from "../../ledger/search";
import type { Logger } from "../../log/log";
import { count } from "../../support/text";
import * as actions from "../actions";
import { formBody } from "../bodies";
import { assertMayChange, callerOf } from "../caller";
import { ListQuery, NoteBody, UnacknowledgeBody, parse, parseQuery, toFilter } from "../requests";
import type { FilterQuery } from "../requests";
import { decisionFields } from "./forms";
import { html, link } from "./html";
import type { Html } from "./html";
import { facts, page, sendPage, when } from "./layout";

const BULK_ACTIONS = {
  acknowledge: {
    requiredState: "open",
    label: (n: number) => `Acknowledge ${count(n, "open result")}`,
    effect: "This closes them and ends their alerts. You can undo it afterwards.",
  },
  unacknowledge: {
    requiredState: "acknowledged",
    label: (n: number) => `Undo ${count(n, "acknowledgement")}`,
    effect: "Those that are still in the archive will be open again, and may raise alerts.",
  },
  recheck: {
    requiredState: "present",
    label: (n: number) => `Check ${count(n, "instance")} again`,
    effect:
      "matrixwatch will fetch each one from the archive, and check it with the present settings.",
  },
} as const;
type BulkAction = keyof typeof BULK_ACTIONS;

const FILTER_LABELS: Record<keyof FilterQuery, string> = {
  verdict: "Verdict",
  state: "State",
  rule: "Rule",
  origin: "Arrived",
  since: "Checked from",
  until: "Checked until",
  manufacturer: "Manufacturer",
  model: "Model",
  softwareVersion: "Version",
  uid: "UID",
};
const BulkQuery = ListQuery.omit({ limit: true }).extend({
  acknowledgedAt: UnacknowledgeBody.shape.acknowledgedAt,
});
const BulkBody = NoteBody.extend({ question: z.string().default("") });
/** Older questions are forgotten, and are asked again if someone answers them. */
const MAX_OPEN_QUESTIONS = 32;

interface Scope {
  action: BulkAction;
  query: FilterQuery;
  acknowledgedAt?: string;
  filter: Filter;
}

function scopeOf(request: FastifyRequest, action: BulkAction): Scope {
  const { acknowledgedAt, ...query } = parseQuery(BulkQuery, request.query);
  // A link from an older page may hold this.
  delete query.cursor;
  const filter = {
    ...toFilter(query),
    requiredState: BULK_ACTIONS[action].requiredState,
    acknowledgedAt: acknowledgedAt === undefined ? undefined : Date.parse(acknowledgedAt),
  };
  return { action, query, acknowledgedAt, filter };
}

function questionPage(
  request: FastifyRequest,
  scope: Scope,
  question: string,
  n: number,
  problem?: string,
): Html {
  const { action, query, acknowledgedAt } = scope;
  const { label, effect } = BULK_ACTIONS[action];
  const terms = Object.entries(FILTER_LABELS).flatMap(([name, term]): [string, Html][] => {
    const value = query[name as keyof FilterQuery];
    return value === undefined ? [] : [[term, html`${value}`]];
  });
  if (acknowledgedAt) terms.push(["Acknowledged", when(acknowledgedAt)]);
  const back = html`<a class="button" href="${link("results", query)}">Cancel</a>`;
  const title = n > 0 ? `${label(n)}?` : "There is nothing to do";
  const body = html`<h1>${title}</h1>
    ${problem && html`<p class="notice alarm" role="alert">${problem}</p>`}
    <div class="card">
      ${terms.length > 0 ? facts(terms) : html`<p>No filter is set, so this covers the whole archive.</p>`}
      ${
        n === 0
          ? html`<p>This action applies to none of the results that match.</p>
              <div class="row">${back}</div>`
          : html`<p>${effect} Results that arrive after this count are left as they are.</p>
              <form
                class="row"
                method="post"
                action="${link(`${action}-all`, { ...query, acknowledgedAt })}"
              >
                <input type="hidden" name="question" value="${question}" />
                ${action !== "recheck" && decisionFields(callerOf(request), action === "acknowledge")}
                <button class="primary">${label(n)}</button>${back}
              </form>`
      }
    </div>`;
  return page(title, "results", body);
}

/** Those that were counted and still match. Someone else may have dealt with some meanwhile. */
async function* stillMatching(watch: Watch, filter: Filter, counted: number[]): actions.Steps {
  const wanted = new Set(counted);
  for await (const ids of actions.matching(watch, filter)) yield ids.filter((id) => wanted.has(id));
}

export function addBulkPages(app: FastifyInstance, watch: Watch, log: Logger): void {
  const questions = new Map<string, { action: BulkAction; ids: number[] }>();

  async function ask(request: FastifyRequest, scope: Scope, problem?: string): Promise<Html> {
    const ids: number[] = [];
    for await (const step of actions.matching(watch, scope.filter)) ids.push(...step);
    const question = randomUUID();
    questions.set(question, { action: scope.action, ids });
    for (const old of [...questions.keys()].slice(0, -MAX_OPEN_QUESTIONS)) questions.delete(old);
    return questionPage(request, scope, question, ids.length, problem);
  }

  for (const action of [...actions.DECISIONS, "recheck"] as const) {
    app.get(`/${action}-all`, async (request, reply) => {
      assertMayChange(callerOf(request));
      return sendPage(reply, await ask(request, scopeOf(request, action)));
    });

    app.post(`/${action}-all`, async (request, reply) => {
      const scope = scopeOf(request, action);
      const { question, ...body } = parse(BulkBody, await formBody(request));
      const counted = questions.get(question);
      if (counted?.action !== action) {
        const problem =
          "Nothing was changed by this request, because its count is out of date. Here is a new count.";
        return sendPage(reply.code(409), await ask(request, scope, problem));
      }
      if (action === "acknowledge" && body.note.trim() === "") {
        const problem = "Nothing was changed. Write a note that says why these results are closed.";
        return sendPage(
          reply.code(400),
          questionPage(request, scope, question, counted.ids.length, problem),
        );
      }
      questions.delete(question);
      const steps = stillMatching(watch, scope.filter, counted.ids);
      const finish = (done: object): unknown =>
        reply.redirect(link("results", { ...scope.query, ...done }), 303);
      if (action === "recheck") return finish({ queued: await actions.recheckAll(watch, steps) });
      const decision = actions.decisionOf(request, action, body);
      const n = await actions.decideAll(watch, log, decision, steps);
      if (action === "unacknowledge") return finish({ unacknowledged: n });
      return finish({ acknowledged: n, acknowledgedAt: new Date(decision.at).toISOString() });
    });
  }
}
