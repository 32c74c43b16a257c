// The attributes that the image check reads.
import type { Role, Selection } from "../dicom/data-set";
import { Tag } from "../dicom/tags";

/** Read from the top-level data set only: an icon image has some of them too. */
export const ImageTag = {
  ImageType: 0x00080008,
  SamplesPerPixel: 0x00280002,
  PhotometricInterpretation: 0x00280004,
  NumberOfFrames: 0x00280008,
  Rows: 0x00280010,
  Columns: 0x00280011,
  BitsAllocated: 0x00280100,
  BitsStored: 0x00280101,
  HighBit: 0x00280102,
  PixelRepresentation: 0x00280103,
  PixelPaddingValue: 0x00280120,
  PixelPaddingRangeLimit: 0x00280121,
} as const;

/** At the top level of a classic image, and in the functional groups of an enhanced one. */
export const FrameTag = {
  AcquisitionTime: 0x00080032,
  FrameType: 0x00089007,
  EchoTime: 0x00180081,
  EchoNumbers: 0x00180086,
  TriggerTime: 0x00181060,
  EffectiveEchoTime: 0x00189082,
  DiffusionBValue: 0x00189087,
  AcquisitionNumber: 0x00200012,
  InstanceNumber: 0x00200013,
  ImagePositionPatient: 0x00200032,
  ImageOrientationPatient: 0x00200037,
  TemporalPositionIdentifier: 0x00200100,
  TemporalPositionIndex: 0x00209128,
  NominalPercentageOfCardiacPhase: 0x00209241,
  NominalPercentageOfRespiratoryPhase: 0x00209245,
  PixelSpacing: 0x00280030,
  RescaleIntercept: 0x00281052,
  RescaleSlope: 0x00281053,
  FrameReferenceTime: 0x00541300,
} as const;

const TOP_LEVEL = [
  ...Object.values(ImageTag),
  Tag.TransferSyntaxUID,
  Tag.SOPInstanceUID,
  Tag.Modality,
  Tag.FrameOfReferenceUID,
];

export const IMAGE_SELECTION: Selection = new Map([
  ...TOP_LEVEL.map((tag): [number, Role] => [tag, "top"]),
  ...Object.values(FrameTag).map((tag): [number, Role] => [tag, "value"]),
]);
