// The forms of what the page and the API take. The OpenAPI description is made from these.
import { z } from "zod";
import { ORIGINS } from "../archive/feed";
import type { Filter } from "../ledger/search";
import { CATALOGUE } from "../rules/catalogue/catalogue";
import { VERDICTS } from "../report/report";
import { isRecord } from "../support/text";
import { HttpError } from "./guard";

export const MAX_NOTE_LENGTH = 2000;
export const MAX_NAME_LENGTH = 200;
const moment = z.union(
  [z.iso.date(), z.iso.datetime({ offset: true })],
  "must be a date (YYYY-MM-DD) or an ISO 8601 time",
);

export const FilterQuery = z
  .strictObject({
    verdict: z.enum(VERDICTS),
    rule: z.enum(CATALOGUE.map((rule) => rule.id)),
    manufacturer: z.string().describe("Exactly as in the report."),
    model: z.string(),
    softwareVersion: z.string(),
    uid: z.string().trim().describe("A Study, Series or SOP Instance UID."),
    origin: z.enum(ORIGINS),
    state: z.enum(["open", "acknowledged", "deleted"]),
    since: moment.describe("Checked on this day or later. A day is in the service's time zone."),
    until: moment.describe("Checked on this day or earlier."),
  })
  .partial();
export type FilterQuery = z.infer<typeof FilterQuery>;

export const ListQuery = FilterQuery.extend({
  limit: z.coerce.number().int().min(1).default(100).describe("Above 1,000 counts as 1,000."),
  cursor: z.coerce.number().int().min(1).optional().describe("The `next` of the page before."),
});

const note = z
  .string()
  .max(MAX_NOTE_LENGTH)
  .default("")
  .describe("Stored as given: name no patient in it.");
const by = z
  .string()
  .trim()
  .max(MAX_NAME_LENGTH)
  .optional()
  .describe(
    "Who decided. It is used if neither a trusted proxy nor Basic credentials name a user.",
  );
export const NoteBody = z.strictObject({ note, by });
export type NoteBody = z.infer<typeof NoteBody>;
export const RecheckBody = z.strictObject({
  filter: FilterQuery.describe("An empty filter takes every result."),
});
export const AcknowledgeBody = RecheckBody.extend({ note, by });
export const UnacknowledgeBody = AcknowledgeBody.extend({
  acknowledgedAt: z.iso
    .datetime({ offset: true })
    .optional()
    .describe("The `at` of an acknowledgement. Only what that one action closed is opened again."),
});

export function parse<T>(schema: z.ZodType<T>, input: unknown): T {
  const parsed = schema.safeParse(input ?? {});
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map(({ path, message }) =>
    path.length > 0 ? `${path.join(".")}: ${message}` : message,
  );
  throw new HttpError(400, faults.join("; "));
}

/** A form sends its blank fields too. */
export function parseQuery<T>(schema: z.ZodType<T>, query: unknown): T {
  return parse(
    schema,
    Object.fromEntries(
      Object.entries(isRecord(query) ? query : {}).filter(([, value]) => value !== ""),
    ),
  );
}

export function toFilter({ since, until, ...rest }: FilterQuery): Filter {
  const time = (text: string, timeOfDay: string): number =>
    Date.parse(text.includes("T") ? text : `${text}T${timeOfDay}`);
  return {
    ...rest,
    since: since === undefined ? undefined : time(since, "00:00:00"),
    until: until === undefined ? undefined : time(until, "23:59:59.999") + 1,
  };
}
