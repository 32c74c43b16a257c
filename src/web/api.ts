// The routes of the JSON API.
import { Readable } from "node:stream";
import type { FastifyInstance } from "fastify";
import type { Watch } from "../coordinator/watch";
import type { Logger } from "../log/log";
import * as actions from "./actions";
import { callerOf } from "./caller";
import { exportCsv } from "./export";
import { addNotifyRoute } from "./hints/route";
import { openApiDocument } from "./openapi";
import {
  AcknowledgeBody,
  FilterQuery,
  ListQuery,
  NoteBody,
  RecheckBody,
  UnacknowledgeBody,
  parse,
  parseQuery,
  toFilter,
} from "./requests";
import { jsonBody } from "./bodies";
import { judgeUpload } from "./upload";

type ByUid = { Params: { sopInstanceUid: string } };
const MAX_PAGE = 1000;

export function addApi(app: FastifyInstance, watch: Watch, log: Logger): void {
  app.get("/api/v1/openapi.json", () => openApiDocument());
  addNotifyRoute(app, watch.hints);

  app.get("/api/v1/status", () => {
    const { lastPollAt, ...status } = watch.status();
    return { ...status, lastPollAt: lastPollAt && new Date(lastPollAt).toISOString() };
  });

  app.get("/api/v1/results", (request) => {
    const { limit, cursor, ...filter } = parseQuery(ListQuery, request.query);
    const { results, next } = watch.ledger.search.page(
      toFilter(filter),
      Math.min(limit, MAX_PAGE),
      cursor,
    );
    return { results, next: next === null ? null : `${next}` };
  });

  app.get("/api/v1/results.csv", (request, reply) => {
    const filter = toFilter(parseQuery(FilterQuery, request.query));
    const rows = exportCsv(watch, filter, callerOf(request).seesPatients);
    return reply
      .type("text/csv; charset=utf-8")
      .header("content-disposition", 'attachment; filename="matrixwatch-results.csv"')
      .send(Readable.from(rows, { highWaterMark: 1 }));
  });

  app.post("/api/v1/results/acknowledge", async (request) => {
    const { filter, ...body } = parse(AcknowledgeBody, await jsonBody(request));
    const steps = actions.matching(watch, { state: "open", ...toFilter(filter) });
    const decision = actions.decisionOf(request, "acknowledge", body);
    return { acknowledged: await actions.decideAll(watch, log, decision, steps) };
  });

  app.post("/api/v1/results/unacknowledge", async (request) => {
    const { filter, acknowledgedAt, ...body } = parse(UnacknowledgeBody, await jsonBody(request));
    const steps = actions.matching(watch, {
      ...toFilter(filter),
      requiredState: "acknowledged",
      acknowledgedAt: acknowledgedAt === undefined ? undefined : Date.parse(acknowledgedAt),
    });
    const decision = actions.decisionOf(request, "unacknowledge", body);
    return { unacknowledged: await actions.decideAll(watch, log, decision, steps) };
  });

  app.post("/api/v1/results/recheck", async (request, reply) => {
    const { filter } = parse(RecheckBody, await jsonBody(request));
    const queued = await actions.recheckAll(watch, actions.matching(watch, toFilter(filter)));
    return reply.code(202).send({ queued });
  });

  app.get<ByUid>(
    "/api/v1/results/:sopInstanceUid",
    ({ params }) => actions.findResult(watch, params.sopInstanceUid).result,
  );

  for (const action of actions.DECISIONS) {
    app.post<ByUid>(`/api/v1/results/:sopInstanceUid/${action}`, async (request) => {
      const decision = actions.decisionOf(
        request,
        action,
        parse(NoteBody, await jsonBody(request)),
      );
      return actions.decide(watch, log, decision, request.params.sopInstanceUid);
    });
  }

  app.post<ByUid>("/api/v1/results/:sopInstanceUid/recheck", ({ params }, reply) => {
    const queued = actions.recheck(watch, params.sopInstanceUid);
    return reply.code(202).send({ queued });
  });

  app.post("/api/v1/check", (request) => judgeUpload(request.raw, watch.settings));
}
