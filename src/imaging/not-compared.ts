// The answer that every step of the image check gives when it cannot do its work.
import { causeOf } from "../support/errors";

export interface NotCompared {
  /** Whole sentences, which quote no pixel and nothing about the patient. */
  reason: string;
}

export function isNotCompared(result: object): result is NotCompared {
  return "reason" in result;
}

/** Carries a reason from deep inside the reader to its edge. */
export class ImageError extends Error {}

export function reasonOf(error: unknown): string {
  if (error instanceof ImageError) return error.message;
  return `An image of the series could not be read (${causeOf(error)}).`;
}
