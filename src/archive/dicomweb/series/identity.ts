// Gives the identity of a retrieved instance in the form of a search result.
import type { Reading } from "../../../dicom/read";
import { ReadError } from "../../../dicom/read-error";
import { Tag, tagKey } from "../../../dicom/tags";
import { identityOf } from "../../../rules/judge";
import { ArchiveError } from "../../archive-error";

/** Throws if the instance has no UIDs, because a listing without it would seem complete. */
export function identityRow(reading: Reading): Record<string, unknown> {
  const dataSet = reading instanceof ReadError ? reading.partial : reading;
  const identity = dataSet && identityOf(dataSet);
  if (!identity?.sopInstanceUid || !identity.seriesInstanceUid)
    throw new ArchiveError("refused", "the archive sent an instance whose UIDs cannot be read");
  return {
    [tagKey(Tag.SOPInstanceUID)]: { Value: [identity.sopInstanceUid] },
    [tagKey(Tag.SOPClassUID)]: { Value: [identity.sopClassUid] },
    [tagKey(Tag.SeriesInstanceUID)]: { Value: [identity.seriesInstanceUid] },
    [tagKey(Tag.Modality)]: { Value: [identity.modality] },
  };
}
