// Tags and their spellings.
/** The attributes that are read by name, as group × 0x10000 + element. */
export const Tag = {
  MediaStorageSOPClassUID: 0x00020002,
  MediaStorageSOPInstanceUID: 0x00020003,
  TransferSyntaxUID: 0x00020010,
  SpecificCharacterSet: 0x00080005,
  SOPClassUID: 0x00080016,
  SOPInstanceUID: 0x00080018,
  StudyDate: 0x00080020,
  StudyTime: 0x00080030,
  AccessionNumber: 0x00080050,
  Modality: 0x00080060,
  Manufacturer: 0x00080070,
  ReferringPhysicianName: 0x00080090,
  CodeValue: 0x00080100,
  CodingSchemeDesignator: 0x00080102,
  StudyDescription: 0x00081030,
  ManufacturerModelName: 0x00081090,
  ReferencedImageSequence: 0x00081140,
  PatientName: 0x00100010,
  PatientID: 0x00100020,
  IssuerOfPatientID: 0x00100021,
  PatientBirthDate: 0x00100030,
  PatientSex: 0x00100040,
  SoftwareVersions: 0x00181020,
  StudyInstanceUID: 0x0020000d,
  SeriesInstanceUID: 0x0020000e,
  StudyID: 0x00200010,
  InstanceNumber: 0x00200013,
  ImagePositionPatient: 0x00200032,
  ImageOrientationPatient: 0x00200037,
  FrameOfReferenceUID: 0x00200052,
  NumberOfStudyRelatedInstances: 0x00201208,
  NumberOfSeriesRelatedInstances: 0x00201209,
  VolumeToTransducerMappingMatrix: 0x00209309,
  VolumeToTableMappingMatrix: 0x0020930a,
  PatientFrameOfReferenceSource: 0x0020930c,
  ImageToEquipmentMappingMatrix: 0x00289520,
  EquipmentCoordinateSystemIdentification: 0x00289537,
  ValueType: 0x0040a040,
  ConceptNameCodeSequence: 0x0040a043,
  FloatingPointValue: 0x0040a161,
  MeasuredValueSequence: 0x0040a300,
  NumericValue: 0x0040a30a,
  ContentSequence: 0x0040a730,
  TabulatedValuesSequence: 0x0040a801,
  NumberOfTableRows: 0x0040a802,
  NumberOfTableColumns: 0x0040a803,
  TableRowNumber: 0x0040a804,
  TableColumnNumber: 0x0040a805,
  CellValuesSequence: 0x0040a808,
  ReferencedContentItemIdentifier: 0x0040db73,
  DeformableRegistrationSequence: 0x00640002,
  SourceFrameOfReferenceUID: 0x00640003,
  DeformableRegistrationGridSequence: 0x00640005,
  GridDimensions: 0x00640007,
  GridResolution: 0x00640008,
  VectorGridData: 0x00640009,
  PreDeformationMatrixRegistrationSequence: 0x0064000f,
  PostDeformationMatrixRegistrationSequence: 0x00640010,
  RegistrationSequence: 0x00700308,
  MatrixRegistrationSequence: 0x00700309,
  MatrixSequence: 0x0070030a,
  FrameOfReferenceToDisplayedCoordinateSystemTransformationMatrix: 0x0070030b,
  FrameOfReferenceTransformationMatrixType: 0x0070030c,
  RTImageFrameImagingDevicePositionSequence: 0x30020109,
  ImagingSourcePositionSequence: 0x3002010d,
  ImageReceptorPositionSequence: 0x3002010e,
  DevicePositionToEquipmentMappingMatrix: 0x3002010f,
  ReferencedFrameOfReferenceSequence: 0x30060010,
  FrameOfReferenceRelationshipSequence: 0x300600c0,
  RelatedFrameOfReferenceUID: 0x300600c2,
  FrameOfReferenceTransformationType: 0x300600c4,
  FrameOfReferenceTransformationMatrix: 0x300600c6,
  TreatmentPositionSequence: 0x300a063f,
  RTTreatmentPreparationPatientPositionSequence: 0x300a078a,
  RTPatientPositionDisplacementSequence: 0x300a0798,
  RTPatientPositionSequence: 0x300a0799,
  DisplacementMatrix: 0x300a079b,
  PatientToEquipmentRelationshipSequence: 0x300a07a0,
  ImagingEquipmentToTreatmentDeliveryDeviceRelationshipSequence: 0x300a07a1,
  SharedFunctionalGroupsSequence: 0x52009229,
  PerFrameFunctionalGroupsSequence: 0x52009230,
  FloatPixelData: 0x7fe00008,
  DoubleFloatPixelData: 0x7fe00009,
  PixelData: 0x7fe00010,
} as const;

const KEYWORDS = new Map<number, string>(Object.entries(Tag).map(([name, tag]) => [tag, name]));

/** As DICOM JSON writes it: 300600C6. */
export function tagKey(tag: number): string {
  return tag.toString(16).toUpperCase().padStart(8, "0");
}

/** As the standard writes it: (3006,00C6). */
export function formatTag(tag: number): string {
  const key = tagKey(tag);
  return `(${key.slice(0, 4)},${key.slice(4)})`;
}

/** The keyword, or the tag itself for a private or an unlisted attribute. */
export function keywordOf(tag: number): string {
  return KEYWORDS.get(tag) ?? formatTag(tag);
}

export function isPrivate(tag: number): boolean {
  return (tag & 0x10000) !== 0;
}

const SLOT_BITS = 12;
export const TAG_SLOTS = 2 ** SLOT_BITS;

/** A tag's place in a table of TAG_SLOTS entries. Several tags can share one. */
export function slotOf(tag: number): number {
  return Math.imul(tag, 0x9e3779b1) >>> (32 - SLOT_BITS);
}
