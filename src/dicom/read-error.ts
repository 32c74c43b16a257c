// Why an input cannot be read.
import { MIB } from "./limits";
import type { DataSet } from "./data-set";
import { formatTag } from "./tags";

export type ReadErrorCode =
  "not-dicom" | "truncated" | "malformed" | "limit" | "withheld" | "encrypted" | "unsupported";

export interface Position {
  tag?: number;
  /** Bytes from the start of the file; in a deflated file, counted as inflated. */
  offset?: number;
}

/** The input cannot be read to its end. The message never quotes a value. */
export class ReadError extends Error {
  /** What was read before the fault, so that a report can still name the instance. */
  partial?: DataSet;

  constructor(
    readonly code: ReadErrorCode,
    cause: string,
    readonly position: Position = {},
  ) {
    const { tag, offset } = position;
    const where = [
      tag !== undefined && formatTag(tag),
      offset !== undefined && `at byte ${offset}`,
    ];
    const place = where.filter(Boolean).join(" ");
    super(place ? `${cause}: ${place}` : cause);
  }
}

export function tooLarge(what: string, limitBytes: number, position?: Position): ReadError {
  return new ReadError("limit", `${what} is over the limit of ${limitBytes / MIB} MiB`, position);
}
