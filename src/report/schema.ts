// The one definition of a report. Its TypeScript type and config/report.schema.json come from here.
import { z } from "zod";
import { ComparisonSchema, InvolvesSchema, SLIP_FIELDS } from "./comparison-schema";
import { GridSummarySchema } from "./grid-schema";
import { SEVERITIES, VERDICTS } from "./report";

const type = z.enum(["RIGID", "RIGID_SCALE", "AFFINE"]);
const path = z.string().describe("Keywords joined by dots; items count from 0.");
const text = z.string().describe("Empty where the instance does not say.");

const ReportError = z.object({
  code: z
    .enum([
      "not-dicom",
      "truncated",
      "malformed",
      "limit",
      "withheld",
      "encrypted",
      "unsupported",
      "unavailable",
      "crashed",
    ])
    .describe("unavailable: the bytes could not be had. crashed: reading them stops the worker."),
  message: z.string(),
  tag: z.string().optional(),
  offset: z.int().optional(),
});

const MatrixSummary = z.object({
  path,
  attribute: z.string(),
  declaredType: z
    .string()
    .nullable()
    .describe("As stored, or RIGID where the attribute admits nothing else."),
  judgedAs: type
    .nullable()
    .describe("The type whose rules were applied; null if geometry was not judged."),
  actualType: z
    .enum([...type.options, "NOT_AFFINE"])
    .nullable()
    .describe("The narrowest type that the numbers satisfy."),
  values: z
    .array(z.number().nullable())
    .describe("Row-major; null for a value that is not a number; at most 32."),
  storedValues: z
    .array(z.string())
    .optional()
    .describe("The values as stored, when one is at fault."),
  from: z.string().describe("A Frame of Reference UID, or the name of a coordinate system."),
  to: z.string(),
});

const Finding = z.object({
  rule: z.string(),
  severity: z.enum(SEVERITIES),
  path,
  message: z.string(),
  measured: z.number().optional(),
  limit: z.number().optional(),
  displacementMm: z
    .number()
    .optional()
    .describe(
      "How far a point within 250 mm of the origin can land from where the nearest valid matrix puts it.",
    ),
  likelyCause: z.string().optional(),
  cells: z
    .array(z.int())
    .optional()
    .describe("The offending values, by row-major position from 0."),
  ...SLIP_FIELDS,
  involves: InvolvesSchema.optional(),
  clause: z.string(),
});

const RuleSet = z.object({
  version: z.string(),
  tolerance: z.number(),
  limit: z.number(),
  foldLimit: z.number().optional().describe("Present where it is not the default, 0.01."),
  severities: z
    .record(z.string(), z.enum([...SEVERITIES, "off"]))
    .describe("Only the rules that settings changed."),
});

export const ReportSchema = z
  .object({
    source: z.string().describe("A path or a URL. A member of a container is CONTAINER!/MEMBER."),
    sopInstanceUid: text,
    studyInstanceUid: text,
    seriesInstanceUid: text,
    sopClassUid: text,
    modality: text,
    manufacturer: text,
    model: text,
    softwareVersion: text,
    verdict: z.enum(VERDICTS),
    error: ReportError.optional().describe(
      "Why the instance could not be checked. Present when the verdict is error.",
    ),
    matrices: z.array(MatrixSummary),
    grids: z
      .array(GridSummarySchema)
      .optional()
      .describe("The deformation grids. Absent if there are none, and in reports of rule set 1."),
    findings: z.array(Finding),
    truncated: z
      .object({ matrices: z.int(), findings: z.int(), grids: z.int().optional() })
      .optional()
      .describe("The true totals. Present when a list was cut at 1,000."),
    ruleSet: RuleSet.describe("The rule set and the settings that judged the instance."),
    comparison: ComparisonSchema.optional(),
  })
  .meta({ title: "matrixwatch report" });
