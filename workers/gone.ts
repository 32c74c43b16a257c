// Tells a deleted instance from a failed request.
import type { Archive, InstanceRef } from "../src/archive/archive";
import { failedWith } from "../src/archive/archive-error";
import type { Outcome } from "../src/queue/messages";

/** A failure is believed to be a deletion only when the archive's index says so. */
export async function orGone(
  archive: Archive,
  ref: InstanceRef,
  work: () => Promise<Outcome>,
): Promise<Outcome> {
  try {
    return await work();
  } catch (error) {
    if (!failedWith(error, "not_found", "server_error")) throw error;
    if ((await archive.missing([ref])).length > 0) return { type: "gone" };
    throw error;
  }
}
