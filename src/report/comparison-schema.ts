// The published form of what a comparison adds to a report.
import { z } from "zod";
import { ARROW_KINDS } from "./comparison";
import type { Comparison, InvolvedObject } from "./comparison";
import { SLIP_NAMES } from "./image-check";
import { THRESHOLD_HELP } from "./thresholds";

const seriesUids = { studyInstanceUid: z.string(), seriesInstanceUid: z.string() };

const involved = z.object({
  ...seriesUids,
  sopInstanceUid: z.string().optional().describe("Absent where a whole series is meant."),
});

const series = z.object({
  ...seriesUids,
  modality: z.string(),
  slices: z.int(),
  date: z.string().describe("YYYY-MM-DD, or empty."),
});

const arrow = z.object({
  from: z.int().describe("The moving frame, as a position in frames."),
  to: z.int().describe("The fixed frame, as a position in frames."),
  sopInstanceUid: z.string(),
  path: z.string().optional().describe("The item of that registration."),
  own: z.boolean().describe("Whether it belongs to the registration that the report is about."),
  kind: z.enum(ARROW_KINDS),
  shiftMm: z
    .number()
    .optional()
    .describe("How far it moves the centre of the moving frame's largest volume, or its origin."),
  angleDegrees: z.number().optional().describe("The whole rotation, about one axis."),
  suspect: z.array(z.string()).describe("The rules that gave it a warning or an error."),
});

const slip = z.object({
  slip: z.enum(SLIP_NAMES).describe("The known mistake that explains the pixels better."),
  distanceMm: z.number().describe("How far apart the stored and the meant matrix are."),
  meantScore: z.number().describe("The score of the meant matrix."),
  meant: z
    .array(z.number())
    .describe("The matrix that was probably meant: row-major, from moving to fixed."),
});

const storedScore = z
  .number()
  .optional()
  .describe("How well the stored matrix aligns the pixels: from 0 (unrelated) to 1.");

/** The fields that only a finding of the rule misaligned has. */
export const SLIP_FIELDS = { ...slip.partial().shape, storedScore };

const pairOutcome = z.object({
  path: z.string().describe("The item whose matrix joins the two series."),
  moving: series.optional().describe("Absent where the frame has no volume at hand."),
  fixed: series.optional(),
  storedScore,
  misaligned: slip.optional(),
  notCompared: z.string().optional().describe("Why the pixels were not compared."),
});

export const InvolvesSchema = z
  .array(involved)
  .describe(
    "The other objects concerned. Present on every finding of a comparison, and on no other.",
  ) satisfies z.ZodType<InvolvedObject[]>;

export const ComparisonSchema = z
  .object({
    rules: z.array(z.string()).describe("The rules that had something to compare."),
    notCompared: z
      .array(z.object({ rule: z.string(), reason: z.string() }))
      .describe("A rule that could compare only some items is here and in rules."),
    series: z.array(series).describe("The series that are listed or lie in its frames."),
    registrations: z
      .array(involved)
      .describe("The other registrations that share a pair of frames or a ring with it."),
    cut: z.boolean().describe("Whether series or registrations was cut."),
    missing: z.array(z.string()).describe("What was not at hand, in sentences."),
    thresholds: z.object({
      overlapGapMm: z.number().describe(THRESHOLD_HELP.overlapGapMm),
      agreementMm: z.number().describe(THRESHOLD_HELP.agreementMm),
      inverseConflictMm: z.number().describe(THRESHOLD_HELP.inverseConflictMm),
      loopMm: z.number().describe(THRESHOLD_HELP.loopMm),
    }),
    graph: z.object({
      frames: z.array(
        z.object({
          uid: z.string(),
          series: z.array(series).describe("Its largest series at hand."),
          seriesCount: z.int(),
        }),
      ),
      arrows: z.array(arrow),
      cut: z.boolean().describe("Whether frames or arrows were left out."),
    }),
    images: z
      .array(pairOutcome)
      .optional()
      .describe("The image check of each link. Absent unless it has run."),
  })
  .describe(
    "Present when a registration was compared with the images and registrations at hand.",
  ) satisfies z.ZodType<Comparison>;
