// What a report says about one deformation grid.
import { z } from "zod";

const triple = z.array(z.number()).length(3);
const box = z.object({ from: triple, to: triple });
const share = z.number().nullable();

export const GridSummarySchema = z.object({
  path: z.string().describe("The item of the Deformable Registration Grid Sequence."),
  dimensions: triple.nullable().describe("The number of points along i, j and k."),
  resolutionMm: triple.nullable(),
  largestDisplacementMm: z
    .number()
    .nullable()
    .describe("The longest defined vector, without the pre and post matrices. Null if unknown."),
  undefinedShare: share.describe("Of the vectors, from 0 to 1. Null if they were not checked."),
  foldedShare: share.describe("Of the defined cells, from 0 to 1. Null if it was not judged."),
  cells: z
    .object({ judged: z.int(), folded: z.int(), sampled: z.boolean() })
    .optional()
    .describe("The counts behind foldedShare. sampled: they are of an even sample of the cells."),
  folds: z
    .object({ indices: box, patientMm: box.optional() })
    .optional()
    .describe(
      "A box around the first points of the folded cells that were found: by (i, j, k) from 0, and in the registered frame.",
    ),
  notChecked: z.string().optional().describe("What was not checked, and why."),
});
