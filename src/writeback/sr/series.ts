// All reports on one instance form one series, in which each report supersedes the one before.
// The archive itself says what the series holds, so a restored archive or a new ledger gets it right.
import type { InstanceRef } from "../../archive/archive";
import { failedWith } from "../../archive/archive-error";
import { textIn } from "../../archive/dicomweb/dicomweb";
import type { DicomWeb } from "../../archive/dicomweb/dicomweb";
import { Tag } from "../../dicom/tags";
import type { Report } from "../../report/report";
import { signatureOf } from "../../report/signature";
import { derivedUid, isOwnUid } from "./uids";

/** The largest page that every known archive gives. */
const MOST_REPORTS = 200;

export interface StoredReport {
  sopUid: string;
  instanceNumber: number;
}

export interface PlaceInSeries extends StoredReport {
  seriesUid: string;
  /** The reports that this one supersedes. */
  predecessorUids: string[];
}

function seriesUidFor({ studyUid, seriesUid, sopUid }: InstanceRef): string {
  return derivedUid("series", studyUid, seriesUid, sopUid);
}

/** The same source, outcome and number always give the same UID, so a second store is a duplicate. */
function sopUidFor(ref: InstanceRef, report: Report, instanceNumber: number): string {
  // The first report's UID is the one that version 0.1 gave it.
  const later = instanceNumber > 1 ? [`${instanceNumber}`] : [];
  return derivedUid(
    "instance",
    ref.studyUid,
    ref.seriesUid,
    ref.sopUid,
    signatureOf(report),
    ...later,
  );
}

export async function storedReportsOn(web: DicomWeb, ref: InstanceRef): Promise<StoredReport[]> {
  try {
    const rows = await web.search({
      level: "instances",
      studyUid: ref.studyUid,
      seriesUid: seriesUidFor(ref),
      query: { includefield: "InstanceNumber", limit: MOST_REPORTS },
    });
    return rows
      .map((row) => ({
        sopUid: textIn(row, Tag.SOPInstanceUID),
        instanceNumber: Number(textIn(row, Tag.InstanceNumber)) || 1,
      }))
      .filter(({ sopUid }) => isOwnUid(sopUid));
  } catch (error) {
    if (!failedWith(error, "not_found")) throw error;
    // A gateway that has lost its route says 404 to everything.
    await web.ping();
    return [];
  }
}

/** Where a new report goes. Undefined if the newest stored one already says the same. */
export function nextPlace(
  ref: InstanceRef,
  report: Report,
  stored: StoredReport[],
): PlaceInSeries | undefined {
  const last = Math.max(0, ...stored.map(({ instanceNumber }) => instanceNumber));
  // Version 0.1 numbered every report 1, so several can be the newest.
  const newest = stored
    .filter(({ instanceNumber }) => instanceNumber === last)
    .map(({ sopUid }) => sopUid);
  if (newest.length === 1 && newest[0] === sopUidFor(ref, report, last)) return undefined;
  return {
    seriesUid: seriesUidFor(ref),
    sopUid: sopUidFor(ref, report, last + 1),
    instanceNumber: last + 1,
    predecessorUids: newest,
  };
}
