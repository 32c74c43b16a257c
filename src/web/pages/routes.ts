// The routes of the review page and of its forms.
import type { FastifyInstance, FastifyReply } from "fastify";
import { z } from "zod";
import type { Watch } from "../../coordinator/watch";
import { count } from "../../support/text";
import * as actions from "../actions";
import { formBody } from "../bodies";
import { FilterQuery, ListQuery, NoteBody, parse, parseQuery, toFilter } from "../requests";
import { judgeUpload } from "../upload";
import { checkPage, detailPage } from "./detail";
import { link } from "./html";
import type { Html } from "./html";
import { UNCHECKED, resultsPage, uncheckedPage } from "./lists";
import type { Listing } from "./lists";
import { overviewPage } from "./overview";

const ROWS = 50;
/** What a form's redirect says was done. Numbers, so that no link can put words on the page. */
const Done = z
  .object({ acknowledged: z.coerce.number().int(), queued: z.coerce.number().int() })
  .partial();
const ListPageQuery = ListQuery.omit({ limit: true }).extend(Done.shape);
const UidQuery = Done.extend({ uid: z.string().default("") });

export function sendPage(reply: FastifyReply, { text }: Html): FastifyReply {
  return reply.type("text/html; charset=utf-8").send(text);
}

export function addPages(app: FastifyInstance, watch: Watch): void {
  const { ledger, settings } = watch;
  const list = (query: unknown, fixed: FilterQuery = {}): [FilterQuery, Listing] => {
    const { cursor, acknowledged, queued, ...filter } = parseQuery(ListPageQuery, query);
    const found = ledger.search.page(toFilter({ ...filter, ...fixed }), ROWS, cursor);
    const done =
      (acknowledged !== undefined && `Acknowledged ${count(acknowledged, "result")}.`) ||
      (queued === undefined ? undefined : `${count(queued, "instance")} will be checked again.`);
    const idLimit = (ledger.search.ids({}, "all", 1)[0] ?? 0) + 1;
    return [filter, { ...found, paged: cursor !== undefined, idLimit, done }];
  };

  app.get("/", (_, reply) => sendPage(reply, overviewPage(watch)));

  app.get("/results", (request, reply) => {
    const software = ledger.totals.read("failures", 100).map(({ labels }) => labels);
    return sendPage(reply, resultsPage(...list(request.query), software));
  });

  app.get("/unchecked", (request, reply) =>
    sendPage(reply, uncheckedPage(list(request.query, UNCHECKED)[1])),
  );

  app.get("/result", (request, reply) => {
    const { uid, acknowledged, queued } = parseQuery(UidQuery, request.query);
    const result = actions.findResult(watch, uid);
    const copies = ledger.results.byIds(ledger.search.ids({ sopInstanceUid: uid }, "all", ROWS));
    const rechecking =
      queued !== undefined && copies.some(({ ref }) => ledger.tasks.has("judge", ref.key));
    const done = acknowledged
      ? "Acknowledged."
      : queued
        ? "The check has ended. This is the current result."
        : undefined;
    return sendPage(reply, detailPage(result, settings.viewerUrl, rechecking, done));
  });

  app.post("/acknowledge", async (request, reply) => {
    const { uid } = parseQuery(UidQuery, request.query);
    await actions.acknowledge(watch, uid, parse(NoteBody, await formBody(request)).note);
    return reply.redirect(link("result", { uid, acknowledged: 1 }), 303);
  });

  app.post("/recheck", async (request, reply) => {
    const { uid } = parseQuery(UidQuery, request.query);
    return reply.redirect(link("result", { uid, queued: await actions.recheck(watch, uid) }), 303);
  });

  app.post("/acknowledge-all", async (request, reply) => {
    const { cursor, ...filter } = parseQuery(ListQuery.omit({ limit: true }), request.query);
    const { note } = parse(NoteBody, await formBody(request));
    const acknowledged = await actions.acknowledgeAll(watch, toFilter(filter), note, cursor);
    return reply.redirect(link("results", { ...filter, acknowledged }), 303);
  });

  app.post("/recheck-all", async (request, reply) => {
    const filter = parseQuery(FilterQuery, request.query);
    return reply.redirect(
      link("results", { ...filter, queued: await actions.recheckAll(watch, toFilter(filter)) }),
      303,
    );
  });

  app.get("/check", (_, reply) => sendPage(reply, checkPage(settings.maxUploadMib)));

  app.post("/check", async (request, reply) =>
    sendPage(reply, checkPage(settings.maxUploadMib, await judgeUpload(request.raw, settings))),
  );
}
