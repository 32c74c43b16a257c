// Reads the patient of a result from the archive, for one reply. Nothing here is stored or logged.
import { ArchiveError } from "../archive/archive-error";
import { archiveAt } from "../archive/connect";
import { storedIdentityOf } from "../coordinator/archive-identity";
import type { Watch } from "../coordinator/watch";
import type { Archive, Endpoint, InstanceRef } from "../archive/archive";
import type { Http } from "../archive/http/http";
import type { Selection } from "../dicom/data-set";
import { ReadError } from "../dicom/read-error";
import { Tag } from "../dicom/tags";
import { textOf } from "../dicom/values";
import type { Result } from "../ledger/search";
import { clip } from "../support/text";
import { within } from "../support/time";

/** In the order of the CSV's columns. */
export const PATIENT_TAGS = {
  patientName: Tag.PatientName,
  patientId: Tag.PatientID,
  studyDate: Tag.StudyDate,
  studyDescription: Tag.StudyDescription,
  accessionNumber: Tag.AccessionNumber,
};
/** The values, or why there are none. */
export type Patient = Partial<Record<keyof typeof PATIENT_TAGS | "problem", string>>;
type Presence = Pick<Result, "deletedAt">;

const TAGS = [...Object.values(PATIENT_TAGS), Tag.SpecificCharacterSet];
/** Reading stops at the last tag, because a deformation grid of hundreds of megabytes may follow. */
const SELECTION: Selection = Object.assign(new Map(TAGS.map((tag) => [tag, "top" as const])), {
  lastTag: Math.max(...TAGS),
});
const MAX_VALUE_LENGTH = 256;
const LOOKUP_LIMIT_MS = 3000;
export const PARALLEL_LOOKUPS = 4;
/** An export may wait this long in all, and a little longer for each answer that it gets. */
const FIRST_ALLOWANCE_MS = 5000;
const ALLOWANCE_PER_ANSWER_MS = 100;
/** A refusal takes no time, yet an archive that is down should not be asked for every row. */
const COST_OF_FAILURE_MS = 250;

const DELETED = "The instance has been deleted from the archive";
const UNREADABLE = "The instance cannot be read";
const FAILED = "The archive did not send the instance";
const SLOW = "The archive did not answer in time";

/** Known from the ledger, and so also while the archive is away. */
export function endpointOf({ ledger, archiveUrl, settings }: Watch): Endpoint | undefined {
  return storedIdentityOf(ledger, archiveUrl, settings)?.endpoint;
}

/** From the stored bytes: an archive's index may have lost characters that it could not decode. */
async function read(archive: Archive, ref: InstanceRef): Promise<Patient> {
  try {
    const dataSet = await archive.read(ref, SELECTION);
    if (dataSet instanceof ReadError) return { problem: UNREADABLE };
    return Object.fromEntries(
      Object.entries(PATIENT_TAGS).map(([name, tag]) => [
        name,
        clip(textOf(dataSet, tag, dataSet), MAX_VALUE_LENGTH),
      ]),
    );
  } catch (error) {
    const isGone = error instanceof ArchiveError && error.outcome === "not_found";
    return { problem: isGone ? "The archive did not find the instance" : FAILED };
  }
}

/** Has its own connections, so that closing it ends its requests and delays no check. */
export class PatientLookup {
  private readonly http: Http;
  private readonly archive: Archive | undefined;
  private allowanceMs = FIRST_ALLOWANCE_MS;

  constructor(watch: Watch) {
    const endpoint = endpointOf(watch);
    this.http = watch.http.separate();
    this.archive = endpoint && archiveAt(this.http, endpoint);
  }

  /** Never rejects, and never takes longer than LOOKUP_LIMIT_MS. */
  async find(ref: InstanceRef, { deletedAt }: Presence): Promise<Patient> {
    if (deletedAt) return { problem: DELETED };
    if (!this.archive || this.allowanceMs <= 0)
      return { problem: "The archive was too slow or failed too often, so it was not asked" };
    const started = Date.now();
    let patient: Patient = { problem: SLOW };
    await within(
      LOOKUP_LIMIT_MS,
      read(this.archive, ref).then((found) => (patient = found)),
    );
    const answered = patient.problem !== SLOW && patient.problem !== FAILED;
    this.allowanceMs += answered ? ALLOWANCE_PER_ANSWER_MS : -COST_OF_FAILURE_MS;
    this.allowanceMs -= (Date.now() - started) / PARALLEL_LOOKUPS;
    // A good start must not let a later outage hold up the export for long.
    this.allowanceMs = Math.min(this.allowanceMs, FIRST_ALLOWANCE_MS);
    return patient;
  }

  close(): void {
    this.http.close();
  }
}

export async function lookUpPatient(
  watch: Watch,
  ref: InstanceRef,
  result: Presence,
): Promise<Patient> {
  const lookup = new PatientLookup(watch);
  return lookup.find(ref, result).finally(() => lookup.close());
}
