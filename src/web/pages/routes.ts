// The routes of the review page and of its forms.
import type { FastifyInstance, FastifyRequest } from "fastify";
import { z } from "zod";
import type { Watch } from "../../coordinator/watch";
import type { Logger } from "../../log/log";
import { count } from "../../support/text";
import * as actions from "../actions";
import { formBody } from "../bodies";
import { callerOf } from "../caller";
import { lookUpPatient } from "../patients";
import type { FilterQuery } from "../requests";
import { ListQuery, NoteBody, parse, parseQuery, toFilter } from "../requests";
import { judgeUpload } from "../upload";
import { checkPage, detailPage } from "./detail";
import { link } from "./html";
import { sendPage } from "./layout";
import { UNCHECKED, resultsPage, uncheckedPage } from "./lists";
import type { Listing } from "./lists";
import { overviewPage } from "./overview";
import { patientSection } from "./patient";

const ROWS = 50;
/** What a form's redirect says was done. Numbers and times, so that no link can put words on the page. */
const Done = z
  .object({
    acknowledged: z.coerce.number().int(),
    acknowledgedAt: z.iso.datetime(),
    unacknowledged: z.coerce.number().int(),
    queued: z.coerce.number().int(),
  })
  .partial();
const ListPageQuery = ListQuery.omit({ limit: true }).extend(Done.shape);
const UidQuery = Done.extend({ uid: z.string().default("") });

export function addPages(app: FastifyInstance, watch: Watch, log: Logger): void {
  const { ledger, settings } = watch;
  const list = (request: FastifyRequest, fixed: FilterQuery = {}): [FilterQuery, Listing] => {
    const { cursor, acknowledged, acknowledgedAt, unacknowledged, queued, ...filter } = parseQuery(
      ListPageQuery,
      request.query,
    );
    const found = ledger.search.page(toFilter({ ...filter, ...fixed }), ROWS, cursor);
    const done =
      (acknowledged !== undefined && `Acknowledged ${count(acknowledged, "result")}.`) ||
      (unacknowledged !== undefined && `Undid ${count(unacknowledged, "acknowledgement")}.`) ||
      (queued === undefined ? undefined : `${count(queued, "instance")} will be checked again.`);
    const { mayChange } = callerOf(request);
    return [filter, { ...found, paged: cursor !== undefined, mayChange, acknowledgedAt, done }];
  };

  app.get("/", (_, reply) => sendPage(reply, overviewPage(watch)));

  app.get("/results", (request, reply) => {
    const software = ledger.totals.read("failures", 100).map(({ labels }) => labels);
    return sendPage(reply, resultsPage(...list(request), software));
  });

  app.get("/unchecked", (request, reply) =>
    sendPage(reply, uncheckedPage(list(request, UNCHECKED)[1])),
  );

  app.get("/result", async (request, reply) => {
    const { uid, acknowledged, unacknowledged, queued } = parseQuery(UidQuery, request.query);
    const { result, ref } = actions.findResult(watch, uid);
    const copies = ledger.results.byIds(ledger.search.ids({ sopInstanceUid: uid }, "all", ROWS));
    const rechecking =
      queued !== undefined && copies.some(({ ref }) => ledger.tasks.has("judge", ref.key));
    const done =
      (acknowledged && "The result is acknowledged.") ||
      (unacknowledged && "The acknowledgement is undone.") ||
      (queued ? "The check has ended. This is the current result." : undefined);
    const caller = callerOf(request);
    const found = caller.seesPatients ? await lookUpPatient(watch, ref, result) : undefined;
    const patient = patientSection(watch, ref, result, found);
    return sendPage(reply, detailPage(result, { caller, patient, rechecking, done }));
  });

  for (const action of actions.DECISIONS) {
    app.post(`/${action}`, async (request, reply) => {
      const { uid } = parseQuery(UidQuery, request.query);
      const body = parse(NoteBody, await formBody(request));
      actions.decide(watch, log, actions.decisionOf(request, action, body), uid);
      return reply.redirect(link("result", { uid, [`${action}d`]: 1 }), 303);
    });
  }

  app.post("/recheck", (request, reply) => {
    const { uid } = parseQuery(UidQuery, request.query);
    return reply.redirect(link("result", { uid, queued: actions.recheck(watch, uid) }), 303);
  });

  app.get("/check", (_, reply) => sendPage(reply, checkPage(settings.maxUploadMib)));

  app.post("/check", async (request, reply) =>
    sendPage(reply, checkPage(settings.maxUploadMib, await judgeUpload(request.raw, settings))),
  );
}
