// The work items and outcomes of comparisons, of headers and of pixels. Like all messages, they name no patient.
import { z } from "zod";
import { ComparisonSchema, InvolvesSchema } from "../report/comparison-schema";
import { ReportSchema } from "../report/schema";

const ComparedStudy = z.object({ studyKey: z.string(), studyUid: z.string(), version: z.string() });
export type ComparedStudy = z.infer<typeof ComparedStudy>;

/** Changes when something has changed that the archive gives no version for. */
const epoch = z.number();

export const COMPARE_FIELDS = {
  action: z.literal("compare"),
  thresholds: ComparisonSchema.shape.thresholds,
  epoch,
  /** Whether image checks will follow. */
  images: z.boolean(),
};
export const IMAGES_FIELDS = { action: z.literal("images"), epoch };

/** The version, and the signature of the report on the matrices, show that the ledger means the same bytes. */
const READ_REGISTRATION = { version: z.string(), signature: z.string() };

const Finding = ReportSchema.shape.findings.element.extend({ involves: InvolvesSchema });

export const Compared = z.object({
  type: z.literal("compared"),
  /** Empty if the study has been deleted. */
  patientStudies: z.array(ComparedStudy),
  /** Other patients' studies that a registration refers to. */
  otherStudies: z.array(ComparedStudy),
  /** UIDs that are referred to and are not in the archive. */
  awaited: z.array(z.string()),
  registrations: z.array(
    z.object({
      key: z.string(),
      ...READ_REGISTRATION,
      studyKey: z.string(),
      result: ComparisonSchema.extend({ findings: z.array(Finding) }),
      /** A hash of what its image check would read. */
      imageInputs: z.string().optional(),
    }),
  ),
});
export type Compared = z.infer<typeof Compared>;

export const ImagesCompared = z.object({
  type: z.literal("images"),
  ...READ_REGISTRATION,
  /** A hash of what was read. */
  inputs: z.string(),
  outcomes: ComparisonSchema.shape.images.unwrap(),
});
