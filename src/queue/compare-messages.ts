// The work item and the outcome of a comparison. Like all messages, they name no patient.
import { z } from "zod";
import { ComparisonSchema, InvolvesSchema } from "../report/comparison-schema";
import { ReportSchema } from "../report/schema";

const ComparedStudy = z.object({ studyKey: z.string(), studyUid: z.string(), version: z.string() });
export type ComparedStudy = z.infer<typeof ComparedStudy>;

export const COMPARE_FIELDS = {
  action: z.literal("compare"),
  thresholds: ComparisonSchema.shape.thresholds,
  /** Changes when something has changed that the archive gives no version for. */
  epoch: z.number(),
};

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
      version: z.string(),
      studyKey: z.string(),
      /** Of the report on its matrices, which shows that the ledger means the same bytes. */
      signature: z.string(),
      result: ComparisonSchema.extend({ findings: z.array(Finding) }),
    }),
  ),
});
export type Compared = z.infer<typeof Compared>;
