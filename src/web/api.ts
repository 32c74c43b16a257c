// The routes of the JSON API.
import { Readable } from "node:stream";
import type { FastifyInstance } from "fastify";
import type { Watch } from "../coordinator/watch";
import * as actions from "./actions";
import { openApiDocument } from "./openapi";
import {
  AcknowledgeBody,
  FilterQuery,
  ListQuery,
  NoteBody,
  RecheckBody,
  parse,
  parseQuery,
  toFilter,
} from "./requests";
import { jsonBody } from "./bodies";
import { judgeUpload } from "./upload";

type ByUid = { Params: { sopInstanceUid: string } };
const MAX_PAGE = 1000;

export function addApi(app: FastifyInstance, watch: Watch): void {
  app.get("/api/v1/openapi.json", () => openApiDocument());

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
    const rows = actions.exportCsv(watch, toFilter(parseQuery(FilterQuery, request.query)));
    return reply
      .type("text/csv; charset=utf-8")
      .header("content-disposition", 'attachment; filename="matrixwatch-results.csv"')
      .send(Readable.from(rows, { highWaterMark: 1 }));
  });

  app.post("/api/v1/results/acknowledge", async (request) => {
    const { filter, note } = parse(AcknowledgeBody, await jsonBody(request));
    return { acknowledged: await actions.acknowledgeAll(watch, toFilter(filter), note) };
  });

  app.post("/api/v1/results/recheck", async (request, reply) => {
    const { filter } = parse(RecheckBody, await jsonBody(request));
    const queued = await actions.recheckAll(watch, toFilter(filter));
    return reply.code(202).send({ queued });
  });

  app.get<ByUid>("/api/v1/results/:sopInstanceUid", ({ params }) =>
    actions.findResult(watch, params.sopInstanceUid),
  );

  app.post<ByUid>("/api/v1/results/:sopInstanceUid/acknowledge", async (request) =>
    actions.acknowledge(
      watch,
      request.params.sopInstanceUid,
      parse(NoteBody, await jsonBody(request)).note,
    ),
  );

  app.post<ByUid>("/api/v1/results/:sopInstanceUid/recheck", async ({ params }, reply) => {
    const queued = await actions.recheck(watch, params.sopInstanceUid);
    return reply.code(202).send({ queued });
  });

  app.post("/api/v1/check", (request) => judgeUpload(request.raw, watch.settings));
}
