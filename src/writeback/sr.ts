import type { Archive, InstanceRef } from "../archive/archive";
import { ArchiveError } from "../archive/archive-error";
import { textIn, valuesOf } from "../archive/dicomweb";
import type { DicomWeb } from "../archive/dicomweb";
import type { DataSet, Selection } from "../dicom/data-set";
import { ReadError } from "../dicom/read-error";
import { Tag, tagKey } from "../dicom/tags";
import { textOf } from "../dicom/values";
import { SopClass } from "../rules/carriers";
import type { Report } from "../rules/report";
import { signatureOf } from "../rules/signature";
import { VERSION } from "../support/package";
import { CODING_SCHEME, contentTree } from "./sr-content";
import { derivedUid } from "./sr-uids";

/** Copied from the source, with their VRs. All but the OPTIONAL are written even when empty. */
const COPIED = new Map<number, string>([
  [Tag.PatientName, "PN"],
  [Tag.PatientID, "LO"],
  [Tag.IssuerOfPatientID, "LO"],
  [Tag.PatientBirthDate, "DA"],
  [Tag.PatientSex, "CS"],
  [Tag.StudyInstanceUID, "UI"],
  [Tag.StudyDate, "DA"],
  [Tag.StudyTime, "TM"],
  [Tag.ReferringPhysicianName, "PN"],
  [Tag.StudyID, "SH"],
  [Tag.AccessionNumber, "SH"],
  [Tag.StudyDescription, "LO"],
]);
const OPTIONAL: number[] = [Tag.IssuerOfPatientID, Tag.StudyDescription];
/** These are read by the worker that writes the report, and go nowhere else. */
const PATIENT_AND_STUDY: Selection = new Map(
  [...COPIED.keys(), Tag.SpecificCharacterSet].map((tag) => [tag, "top"]),
);

const EXPLICIT_VR_LITTLE_ENDIAN = "1.2.840.10008.1.2.1";
const FAILED_SOP_SEQUENCE = 0x00081198;
const REFERENCED_SOP_SEQUENCE = 0x00081199;
const FAILURE_REASON = 0x00081197;
/** Google's private attribute with the reason in words. */
const FAILURE_DETAIL = 0x00091097;
/** The standard's "duplicate SOP instance", and Azure's own code. */
const DUPLICATE_REASONS = ["273", "45070"];
/** Readers refuse an IMAGE item of a class that they do not know, so any other is COMPOSITE. */
const ESTABLISHED_IMAGE =
  /^1\.2\.840\.10008\.5\.1\.4\.1\.1\.(1|1\.[123](\.1)?|[24](\.1)?|[36]\.1|6\.2|7(\.[1-4])?|12\.[12](\.1)?|13\.1\.[1-5]|20|128|130|481\.1)$/;

interface Dcmjs {
  data: {
    DicomDict: new (meta: object) => {
      dict: Record<string, unknown>;
      write(options: object): ArrayBuffer;
    };
    DicomMetaDictionary: { denaturalizeDataset(dataSet: object): Record<string, unknown> };
  };
}

/** The same source and outcome always give the same UIDs, so a second store is a duplicate. */
export function uidsFor(ref: InstanceRef, report: Report): { seriesUid: string; sopUid: string } {
  const source = [ref.studyUid, ref.seriesUid, ref.sopUid];
  return {
    seriesUid: derivedUid("series", ...source),
    sopUid: derivedUid("instance", ...source, signatureOf(report)),
  };
}

async function buildSr(source: DataSet, ref: InstanceRef, report: Report): Promise<Buffer> {
  // Loaded on first use: it costs a tenth of a second, and few sites write reports.
  const { DicomDict, DicomMetaDictionary } = ((await import("dcmjs")) as Dcmjs).data;
  const { seriesUid, sopUid } = uidsFor(ref, report);
  const reference = {
    ReferencedSOPClassUID: report.sopClassUid,
    ReferencedSOPInstanceUID: ref.sopUid,
  };
  const now = new Date();
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000)
    .toISOString()
    .replace(/\D/g, "");
  const file = new DicomDict(
    DicomMetaDictionary.denaturalizeDataset({
      FileMetaInformationVersion: new Uint8Array([0, 1]).buffer,
      MediaStorageSOPClassUID: SopClass.ComprehensiveSR,
      MediaStorageSOPInstanceUID: sopUid,
      TransferSyntaxUID: EXPLICIT_VR_LITTLE_ENDIAN,
      ImplementationClassUID: derivedUid("implementation"),
      ImplementationVersionName: "MATRIXWATCH",
    }),
  );
  file.dict = DicomMetaDictionary.denaturalizeDataset({
    SpecificCharacterSet: "ISO_IR 192",
    SOPClassUID: SopClass.ComprehensiveSR,
    SOPInstanceUID: sopUid,
    Modality: "SR",
    SeriesInstanceUID: seriesUid,
    SeriesNumber: 4213,
    SeriesDescription: "Transformation matrix validation",
    ReferencedPerformedProcedureStepSequence: [],
    Manufacturer: "matrixwatch",
    ManufacturerModelName: "matrixwatch",
    SoftwareVersions: VERSION,
    InstanceNumber: 1,
    ContentDate: local.slice(0, 8),
    ContentTime: local.slice(8, 14),
    CompletionFlag: "COMPLETE",
    VerificationFlag: "UNVERIFIED",
    PerformedProcedureCodeSequence: [],
    CodingSchemeIdentificationSequence: [
      { CodingSchemeDesignator: CODING_SCHEME, CodingSchemeName: "matrixwatch" },
    ],
    CurrentRequestedProcedureEvidenceSequence: [
      {
        StudyInstanceUID: ref.studyUid,
        ReferencedSeriesSequence: [
          { SeriesInstanceUID: ref.seriesUid, ReferencedSOPSequence: [reference] },
        ],
      },
    ],
    ...contentTree(report, reference, ESTABLISHED_IMAGE.test(report.sopClassUid)),
  });
  // By keyword, dcmjs would cut a value that is too long, which makes another patient, and log it.
  for (const [tag, vr] of COPIED) {
    const value = textOf(source, tag, source);
    if (value || !OPTIONAL.includes(tag)) file.dict[tagKey(tag)] = { vr, Value: [value] };
  }
  return Buffer.from(file.write({ allowInvalidVRLength: true }));
}

function isDuplicate(failure: unknown): boolean {
  return (
    DUPLICATE_REASONS.includes(textIn(failure, FAILURE_REASON)) ||
    /already exists/i.test(String(valuesOf(failure, FAILURE_DETAIL)[0]))
  );
}

export async function storeSr(
  archive: Archive,
  web: DicomWeb,
  ref: InstanceRef,
  report: Report,
): Promise<void> {
  const stored = { studyUid: ref.studyUid, ...uidsFor(ref, report) };
  // Some archives would overwrite the first copy, or keep both.
  if (await web.holds(stored)) return;
  const source = await archive.read(ref, PATIENT_AND_STUDY);
  if (source instanceof ReadError) throw new ArchiveError("bad_reply", source.message);
  const { status, reply } = await web.store(await buildSr(source, ref, report));
  // Orthanc sends an empty Failed SOP Sequence even on success.
  const failures = valuesOf(reply, FAILED_SOP_SEQUENCE);
  const accepted = status === 200 || valuesOf(reply, REFERENCED_SOP_SEQUENCE).length > 0;
  if (failures.length > 0 ? failures.every(isDuplicate) : accepted) return;
  if (await web.holds(stored)) return;
  const reason = Number(textIn(failures[0], FAILURE_REASON)) || "none given";
  throw new ArchiveError(
    "refused",
    `the archive did not store the report (HTTP ${status}, failure reason ${reason})`,
    status,
  );
}
