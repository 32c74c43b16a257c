// The OpenAPI description of the routes.
import { z } from "zod";
import { SOURCES } from "../archive/sources";
import { ORIGINS } from "../archive/feed";
import { AUTHOR_SOURCES } from "../ledger/acknowledgements";
import { PLANES } from "../imaging/view";
import { HISTORY_EVENTS } from "../ledger/history";
import { VERDICTS } from "../report/report";
import type { Result } from "../ledger/search";
import { ReportSchema } from "../report/schema";
import { HINT_TOKEN_SCHEME, notifyOperations } from "./hints/openapi";
import { PictureQuery, SlicesQuery } from "./overlay-routes";
import {
  AcknowledgeBody,
  FilterQuery,
  ListQuery,
  NoteBody,
  RecheckBody,
  UnacknowledgeBody,
} from "./requests";

const Attribution = z.object({
  by: z.string().nullable().describe("Who decided; null if no name was given."),
  bySource: z.enum(AUTHOR_SOURCES).nullable().describe("Where that name came from."),
  byVerified: z.boolean().describe("True only for a name in a trusted proxy's header."),
});
const Acknowledgement = z.object({ at: z.string(), note: z.string(), ...Attribution.shape });
const ResultSchema = ReportSchema.extend({
  origin: z.enum(ORIGINS).describe("backfill: the archive held it at the first start."),
  firstSeenAt: z.string().describe("When it got its first verdict."),
  checkedAt: z.string(),
  open: z.boolean().describe("A fail, warn or error that is neither acknowledged nor deleted."),
  acknowledgement: Acknowledgement.nullable(),
  earlierAcknowledgements: z.array(Acknowledgement),
  deletedAt: z.string().nullable().describe("When it was found to have left the archive."),
  history: z
    .array(
      z.object({
        at: z.string(),
        event: z.enum(HISTORY_EVENTS),
        verdict: z.enum(VERDICTS).optional(),
        rules: z.array(z.string()).optional(),
        note: z.string().optional(),
        ...Attribution.partial().shape,
        copiedFrom: z.string().optional().describe("The SOP Instance UID of a copy's original."),
        originalAt: z.string().optional().describe("When an inherited acknowledgement was made."),
      }),
    )
    .describe("The first verdict, and all that has happened since. Oldest first."),
}) satisfies z.ZodType<Result>;

const Status = z.object({
  ready: z.boolean(),
  problems: z.array(z.string()),
  source: z.enum(SOURCES.map(({ name }) => name)).nullable(),
  writeBack: z.string(),
  workers: z.int(),
  lastPollAt: z.string().nullable(),
  backfill: z.object({ complete: z.boolean(), total: z.int().optional() }),
  rejudging: z.object({ done: z.int(), total: z.int() }).optional(),
});

/** Objects stay open, because later releases add fields. */
export function jsonSchemaOf(schema: z.ZodType): z.core.JSONSchema.JSONSchema {
  return z.toJSONSchema(schema, { io: "input", target: "draft-7" });
}

function inline(schema: z.ZodType): z.core.JSONSchema.JSONSchema {
  return { ...jsonSchemaOf(schema), $schema: undefined };
}

function named(name: string): object {
  return { $ref: `#/components/schemas/${name}` };
}

function json(schema: object): object {
  return { content: { "application/json": { schema } } };
}

function query(schema: z.ZodObject): object[] {
  return Object.entries(inline(schema).properties ?? {}).map(([name, one]) => ({
    name,
    in: "query",
    schema: one,
  }));
}

function operation(summary: string, status: number, reply: object, more: object = {}): object {
  const refusal = {
    description: "The request was refused.",
    ...json(inline(z.object({ error: z.string() }))),
  };
  return {
    summary,
    ...more,
    responses: { [status]: { description: "Done.", ...reply }, "4XX": refusal },
  };
}

export function openApiDocument(): object {
  const byUid = {
    parameters: [
      { name: "sopInstanceUid", in: "path", required: true, schema: { type: "string" } },
    ],
  };
  const queued = json(inline(z.object({ queued: z.int() })));
  const page = {
    type: "object",
    required: ["results", "next"],
    properties: {
      results: { type: "array", items: named("Result") },
      next: { type: ["string", "null"] },
    },
  };
  const open = (summary: string, type: string): object => ({
    get: operation(summary, 200, { content: { [type]: {} } }, { security: [] }),
  });
  const upload = {
    required: true,
    content: { "application/dicom": {}, "application/dicom+json": {}, "multipart/form-data": {} },
  };
  return {
    openapi: "3.1.0",
    info: { title: "matrixwatch", version: "1" },
    security: [{ bearer: [] }, { basic: [] }, {}],
    paths: {
      "/metrics": open("Prometheus metrics", "text/plain"),
      "/healthz": open("Whether the process is alive", "application/json"),
      "/readyz": open(
        "Whether the archive and the queue can be used; 503 if not",
        "application/json",
      ),
      "/api/v1/openapi.json": { get: operation("This description", 200, json({ type: "object" })) },
      "/api/v1/status": { get: operation("The state of the service", 200, json(inline(Status))) },
      "/api/v1/results": {
        get: operation("Results, newest first", 200, json(page), { parameters: query(ListQuery) }),
      },
      "/api/v1/results.csv": {
        get: operation(
          "All matching results as CSV",
          200,
          { content: { "text/csv": {} } },
          { parameters: query(FilterQuery) },
        ),
      },
      "/api/v1/results/acknowledge": {
        post: operation(
          "Acknowledge every open result that matches",
          200,
          json(inline(z.object({ acknowledged: z.int() }))),
          { requestBody: json(inline(AcknowledgeBody)) },
        ),
      },
      "/api/v1/results/unacknowledge": {
        post: operation(
          "Undo the acknowledgement of every result that matches",
          200,
          json(inline(z.object({ unacknowledged: z.int() }))),
          { requestBody: json(inline(UnacknowledgeBody)) },
        ),
      },
      "/api/v1/results/recheck": {
        post: operation("Check every matching result again", 202, queued, {
          requestBody: json(inline(RecheckBody)),
        }),
      },
      "/api/v1/results/{sopInstanceUid}": {
        get: operation(
          "One instance's result; of several copies, the worst",
          200,
          json(named("Result")),
          byUid,
        ),
      },
      "/api/v1/results/{sopInstanceUid}/acknowledge": {
        post: operation("Acknowledge a fail, warn or error", 200, json(named("Result")), {
          ...byUid,
          requestBody: json(inline(NoteBody)),
        }),
      },
      "/api/v1/results/{sopInstanceUid}/unacknowledge": {
        post: operation("Undo an acknowledgement", 200, json(named("Result")), {
          ...byUid,
          requestBody: json(inline(NoteBody)),
        }),
      },
      "/api/v1/results/{sopInstanceUid}/recheck": {
        post: operation("Check an instance again", 202, queued, byUid),
      },
      "/api/v1/results/{sopInstanceUid}/overlay": {
        get: operation(
          "Under --images: the number of slices in each plane, and the one to start with",
          200,
          json(inline(z.record(z.enum(PLANES), z.object({ slices: z.int(), start: z.int() })))),
          { parameters: [...byUid.parameters, ...query(SlicesQuery)] },
        ),
      },
      "/api/v1/results/{sopInstanceUid}/overlay.png": {
        get: operation(
          "Under --images: the fixed series in green and the moved one in magenta",
          200,
          { content: { "image/png": {} } },
          { parameters: [...byUid.parameters, ...query(PictureQuery)] },
        ),
      },
      "/api/v1/notify": notifyOperations((schema) => json(inline(schema))),
      "/api/v1/check": {
        post: operation(
          "Check a file without storing it; of a container or of several JSON data sets, the worst",
          200,
          json(named("Report")),
          { requestBody: upload },
        ),
      },
    },
    components: {
      schemas: {
        Report: inline(ReportSchema),
        Result: { ...inline(ResultSchema), title: "matrixwatch result" },
      },
      securitySchemes: {
        bearer: { type: "http", scheme: "bearer" },
        basic: { type: "http", scheme: "basic" },
        hintToken: HINT_TOKEN_SCHEME,
      },
    },
  };
}
