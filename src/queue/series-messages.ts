// What a worker reports of a series that it has screened in one request.
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { z } from "zod";
import { MIB } from "../dicom/limits";

const MOST_UNPACKED_BYTES = 16 * MIB;

export const Screened = z.object({
  type: z.literal("screened"),
  /** These three are lists from `packUids`. The instances in `cleared` hold no matrix. */
  cleared: z.string(),
  /** Likely carriers by their SOP class. */
  likely: z.string(),
  /** Other instances that must be read. */
  hits: z.string(),
  /** False if the series may hold more than these. */
  complete: z.boolean(),
});
export type Screened = z.infer<typeof Screened>;

/** Results stay in Redis for a while, and the UIDs of one series differ only at their ends. */
export function packUids(uids: string[]): string {
  return uids.length > 0 ? deflateRawSync(uids.join(" ")).toString("base64") : "";
}

export function unpackUids(packed: string): string[] {
  if (packed === "") return [];
  const options = { maxOutputLength: MOST_UNPACKED_BYTES };
  return inflateRawSync(Buffer.from(packed, "base64"), options).toString().split(" ");
}
