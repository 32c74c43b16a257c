// Stores one Structured Report through STOW-RS, and reads each archive's way of saying that it did.
import { ArchiveError } from "../../archive/archive-error";
import { textIn, valuesOf } from "../../archive/dicomweb/dicomweb";
import type { DicomWeb } from "../../archive/dicomweb/dicomweb";

const FAILED_SOP_SEQUENCE = 0x00081198;
const REFERENCED_SOP_SEQUENCE = 0x00081199;
const FAILURE_REASON = 0x00081197;
/** Google's private attribute with the reason in words. */
const FAILURE_DETAIL = 0x00091097;
/** The standard's "duplicate SOP instance", and Azure's own code. */
const DUPLICATE_REASONS = ["273", "45070"];

function isDuplicate(failure: unknown): boolean {
  return (
    DUPLICATE_REASONS.includes(textIn(failure, FAILURE_REASON)) ||
    /already exists/i.test(String(valuesOf(failure, FAILURE_DETAIL)[0]))
  );
}

export async function storeSr(
  web: DicomWeb,
  part10: Buffer,
  uids: { studyUid: string; seriesUid: string; sopUid: string },
): Promise<void> {
  const { status, reply } = await web.store(part10);
  // Orthanc sends an empty Failed SOP Sequence even on success.
  const failures = valuesOf(reply, FAILED_SOP_SEQUENCE);
  const accepted = status === 200 || valuesOf(reply, REFERENCED_SOP_SEQUENCE).length > 0;
  if (failures.length > 0 ? failures.every(isDuplicate) : accepted) return;
  if (await web.holds(uids)) return;
  const reason = Number(textIn(failures[0], FAILURE_REASON)) || "none given";
  throw new ArchiveError(
    "refused",
    `the archive did not store the report (HTTP ${status}, failure reason ${reason})`,
    status,
  );
}
