// Writes the Part 10 file of one Structured Report.
import type { InstanceRef } from "../../archive/archive";
import type { DataSet, Selection } from "../../dicom/data-set";
import { Tag, tagKey } from "../../dicom/tags";
import { textOf } from "../../dicom/values";
import { SopClass } from "../../rules/carriers";
import type { Report } from "../../report/report";
import { VERSION } from "../../support/package";
import { CODING_SCHEME, contentTree } from "./content";
import type { PlaceInSeries } from "./series";
import { derivedUid } from "./uids";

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
export const PATIENT_AND_STUDY: Selection = new Map(
  [...COPIED.keys(), Tag.SpecificCharacterSet].map((tag) => [tag, "top"]),
);

const EXPLICIT_VR_LITTLE_ENDIAN = "1.2.840.10008.1.2.1";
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

export async function buildSr(
  source: DataSet,
  ref: InstanceRef,
  report: Report,
  { seriesUid, sopUid, instanceNumber, predecessorUids }: PlaceInSeries,
): Promise<Buffer> {
  // Loaded on first use: it costs a tenth of a second, and few sites write reports.
  const { DicomDict, DicomMetaDictionary } = ((await import("dcmjs")) as Dcmjs).data;
  const inStudy = (SeriesInstanceUID: string, ReferencedSOPSequence: object[]): object[] => [
    {
      StudyInstanceUID: ref.studyUid,
      ReferencedSeriesSequence: [{ SeriesInstanceUID, ReferencedSOPSequence }],
    },
  ];
  const predecessors = predecessorUids.map((uid) => ({
    ReferencedSOPClassUID: SopClass.ComprehensiveSR,
    ReferencedSOPInstanceUID: uid,
  }));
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
    InstanceNumber: instanceNumber,
    ContentDate: local.slice(0, 8),
    ContentTime: local.slice(8, 14),
    CompletionFlag: "COMPLETE",
    VerificationFlag: "UNVERIFIED",
    PerformedProcedureCodeSequence: [],
    CodingSchemeIdentificationSequence: [
      { CodingSchemeDesignator: CODING_SCHEME, CodingSchemeName: "matrixwatch" },
    ],
    CurrentRequestedProcedureEvidenceSequence: inStudy(ref.seriesUid, [reference]),
    ...(predecessors.length > 0 && {
      PredecessorDocumentsSequence: inStudy(seriesUid, predecessors),
    }),
    ...contentTree(report, reference, ESTABLISHED_IMAGE.test(report.sopClassUid)),
  });
  // By keyword, dcmjs would cut a value that is too long, which makes another patient, and log it.
  for (const [tag, vr] of COPIED) {
    const value = textOf(source, tag, source);
    if (value || !OPTIONAL.includes(tag)) file.dict[tagKey(tag)] = { vr, Value: [value] };
  }
  return Buffer.from(file.write({ allowInvalidVRLength: true }));
}
