// The attributes that hold a matrix, and all others that the rules read.
import type { Role, Selection } from "../dicom/data-set";
import { Tag } from "../dicom/tags";

export interface MatrixAttribute {
  tag: number;
  vr: "DS" | "FD";
  clause: string;
  /** The coordinate systems that it maps between, in words. */
  from: string;
  to: string;
}

function attribute(
  tag: number,
  vr: "DS" | "FD",
  clause: string,
  from: string,
  to: string,
): [number, MatrixAttribute] {
  return [tag, { tag, vr, clause: `PS3.3 ${clause}`, from, to }];
}

/** Every 16-value attribute of the dictionary. All but the first must be rigid. */
// prettier-ignore
export const MATRIX_ATTRIBUTES: ReadonlyMap<number, MatrixAttribute> = new Map([
  attribute(Tag.FrameOfReferenceTransformationMatrix, "DS", "C.20.2.1.2", "an unnamed frame", "an unnamed frame"),
  attribute(Tag.ImageToEquipmentMappingMatrix, "DS", "C.7.6.21.1", "patient coordinates", "equipment coordinates"),
  attribute(Tag.VolumeToTransducerMappingMatrix, "FD", "C.8.24.2.2.1", "the volume", "the transducer"),
  attribute(Tag.VolumeToTableMappingMatrix, "FD", "C.8.24.2.2.2", "the volume", "the table"),
  attribute(Tag.FrameOfReferenceToDisplayedCoordinateSystemTransformationMatrix, "FD", "C.8.8.9", "patient coordinates", "displayed coordinates"),
  attribute(Tag.DevicePositionToEquipmentMappingMatrix, "FD", "C.36.2.4.2", "the device", "equipment coordinates"),
  attribute(Tag.DisplacementMatrix, "FD", "C.36.2.3.2", "the reference position", "the displaced position"),
]);

/** The sequences whose items must hold (3006,00C6) and its type, each with its clause. */
export const USUAL_PLACES: ReadonlyMap<number | undefined, string> = new Map([
  [Tag.MatrixSequence, "PS3.3 C.20.2.1.2"],
  [Tag.PreDeformationMatrixRegistrationSequence, "PS3.3 C.20.3"],
  [Tag.PostDeformationMatrixRegistrationSequence, "PS3.3 C.20.3"],
  [Tag.FrameOfReferenceRelationshipSequence, "PS3.3 C.8.8.5.2"],
]);

const ROLES: Record<Role, number[]> = {
  top: [
    Tag.MediaStorageSOPClassUID,
    Tag.MediaStorageSOPInstanceUID,
    Tag.SpecificCharacterSet,
    Tag.SOPClassUID,
    Tag.SOPInstanceUID,
    Tag.Modality,
    Tag.Manufacturer,
    Tag.ManufacturerModelName,
    Tag.SoftwareVersions,
    Tag.StudyInstanceUID,
    Tag.SeriesInstanceUID,
  ],
  value: [
    ...MATRIX_ATTRIBUTES.keys(),
    Tag.EquipmentCoordinateSystemIdentification,
    Tag.PatientFrameOfReferenceSource,
  ],
  context: [
    Tag.FrameOfReferenceTransformationMatrixType,
    Tag.FrameOfReferenceTransformationType,
    Tag.FrameOfReferenceUID,
    Tag.SourceFrameOfReferenceUID,
    Tag.RelatedFrameOfReferenceUID,
    Tag.GridDimensions,
  ],
  length: [Tag.VectorGridData],
  table: [Tag.TabulatedValuesSequence],
  sequence: [
    Tag.RegistrationSequence,
    Tag.MatrixRegistrationSequence,
    Tag.MatrixSequence,
    Tag.DeformableRegistrationSequence,
    Tag.DeformableRegistrationGridSequence,
    Tag.PreDeformationMatrixRegistrationSequence,
    Tag.PostDeformationMatrixRegistrationSequence,
    Tag.FrameOfReferenceRelationshipSequence,
  ],
  count: [Tag.ReferencedImageSequence],
  lead: [
    Tag.ReferencedFrameOfReferenceSequence,
    Tag.RTImageFrameImagingDevicePositionSequence,
    Tag.ImagingSourcePositionSequence,
    Tag.ImageReceptorPositionSequence,
    Tag.TreatmentPositionSequence,
    Tag.RTTreatmentPreparationPatientPositionSequence,
    Tag.RTPatientPositionDisplacementSequence,
    Tag.RTPatientPositionSequence,
    Tag.PatientToEquipmentRelationshipSequence,
    Tag.ImagingEquipmentToTreatmentDeliveryDeviceRelationshipSequence,
    Tag.SharedFunctionalGroupsSequence,
    Tag.PerFrameFunctionalGroupsSequence,
  ],
};

/** All that the rules need from an instance. Nothing here identifies a patient. */
export const SELECTION: Selection = new Map(
  (Object.keys(ROLES) as Role[]).flatMap((role) => ROLES[role].map((tag) => [tag, role] as const)),
);
