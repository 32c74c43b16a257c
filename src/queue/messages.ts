// What travels between the coordinator and a worker. It holds no secret and names no patient.
import { z } from "zod";
import { ORTHANC_WEB_PATH, SERIES_METADATA_CHOICES } from "../archive/archive";
import type { InstanceRef } from "../archive/archive";
import { REQUEST_OUTCOMES } from "../archive/archive-error";
import { VERDICTS } from "../report/report";
import { parseRuleSettings } from "../rules/rule-settings";
import type { WriteBackOptions } from "../writeback/write-back";
import { ReportSchema } from "../report/schema";
import { COMPARE_FIELDS, Compared, IMAGES_FIELDS, ImagesCompared } from "./compare-messages";
import { Screened } from "./series-messages";

export const Ref = z.object({
  key: z.string(),
  version: z.string(),
  studyKey: z.string(),
  studyUid: z.string(),
  seriesUid: z.string(),
  sopUid: z.string(),
  modality: z.string(),
  size: z.number().optional(),
  pixelDataOffset: z.number().optional(),
  receivedAt: z.string().optional(),
  copiedFrom: z.string().optional(),
}) satisfies z.ZodType<InstanceRef>;

export const EndpointSchema = z.object({
  source: z.string(),
  webPath: z.enum(["", ORTHANC_WEB_PATH]),
});

/** The watch's settings, sent with each job so that all workers judge alike. */
const JobSettings = z.object({
  endpoint: EndpointSchema,
  rules: z.unknown().transform(parseRuleSettings),
  writeBack: z.object({
    tagNumber: z.int(),
    labelPrefix: z.string().regex(/^[\w-]+$/),
    srFrom: z.enum(["pass", "warn", "fail"]),
    reportAttachment: z.enum(["auto", "always", "never"]).optional(),
    ledgerFromFirstRelease: z.boolean(),
  }) satisfies z.ZodType<WriteBackOptions>,
  requestsPerSecond: z.number().optional(),
});
export type JobSettings = z.infer<typeof JobSettings>;

const WorkItem = z.discriminatedUnion("action", [
  /** `read` judges the stored bytes. `screen` does so only if the metadata may hide a matrix. */
  z.object({ action: z.enum(["read", "screen"]), ref: Ref }),
  z.object({
    action: z.literal("screen-series"),
    /** One instance of the series. */
    ref: Ref,
    count: z.number(),
    bytesOnly: z.boolean(),
    seriesMetadata: z.enum(SERIES_METADATA_CHOICES),
  }),
  z.object({
    action: z.literal("write"),
    /** Names a write-back's writer. */
    kind: z.string(),
    ref: Ref,
    report: ReportSchema.optional(),
    verdict: z.enum(VERDICTS).optional(),
  }),
  /** Of the ref, only the study counts. */
  z.object({ ...COMPARE_FIELDS, ref: Ref }),
  z.object({ ...IMAGES_FIELDS, ref: Ref }),
]);
export type WorkItem = z.infer<typeof WorkItem>;
export type WorkItemOf<Action extends WorkItem["action"]> = WorkItem & { action: Action };

export const Job = z.object({
  settings: JobSettings,
  items: z.array(WorkItem),
  /** Another instance, read after a failure to tell a bad instance from a bad archive. */
  controlInstance: Ref.optional(),
});
export type Job = z.infer<typeof Job>;

const Outcome = z.discriminatedUnion("type", [
  /** Without a report, the instance holds no matrix. `quick` ones make good control instances. */
  z.object({ type: z.literal("judged"), report: ReportSchema.optional(), quick: z.boolean() }),
  Compared,
  ImagesCompared,
  Screened,
  z.object({ type: z.literal("written") }),
  /** There was nothing to write. */
  z.object({ type: z.literal("skipped") }),
  z.object({ type: z.literal("gone") }),
  /** This item fails while the archive works. */
  z.object({ type: z.literal("fault"), message: z.string() }),
  z.object({ type: z.literal("outage"), message: z.string() }),
]);
export type Outcome = z.infer<typeof Outcome>;

export const JobResult = z.object({
  /** In the order of the items. Those past the end were not tried. */
  outcomes: z.array(Outcome),
  /** The worker's requests since its last result: outcome and seconds. */
  requests: z.array(z.tuple([z.enum(REQUEST_OUTCOMES), z.number()])),
});
export type JobResult = z.infer<typeof JobResult>;
