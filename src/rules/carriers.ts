// Which SOP classes and modalities are likely to hold a matrix.
import { ENHANCED_DOSE_REPORT } from "../dicom/scope";

const STORAGE = "1.2.840.10008.5.1.4.1.1";

export const SopClass = {
  SpatialRegistration: `${STORAGE}.66.1`,
  DeformableSpatialRegistration: `${STORAGE}.66.3`,
  EnhancedUSVolume: `${STORAGE}.6.2`,
  Photoacoustic: `${STORAGE}.6.3`,
  ComprehensiveSR: `${STORAGE}.88.33`,
} as const;

const LIKELY_CLASSES = new Set<string>([
  SopClass.SpatialRegistration,
  SopClass.DeformableSpatialRegistration,
  SopClass.EnhancedUSVolume,
  SopClass.Photoacoustic,
  ENHANCED_DOSE_REPORT,
]);

const LIKELY_FAMILIES = [
  `${STORAGE}.481.`, // radiotherapy, both generations
  `${STORAGE}.13.1.`, // X-ray 3D and tomosynthesis
  "1.2.840.10008.5.1.4.34.", // RT delivery instructions
];

/** Modalities in which every instance is a likely carrier. Registrations come first. */
export const LIKELY_MODALITIES = [
  "REG",
  "RTSTRUCT",
  "RTPLAN",
  "RTIMAGE",
  "RTDOSE",
  "RTRECORD",
  "RTRAD",
  "RTINTENT",
  "RTSEGANN",
  "PLAN",
  "PA",
];

/** Modalities in which only the SOP class tells. */
export const MIXED_MODALITIES = ["US", "XA", "MG", "DX", "SR", ""];

/** Whether a series of this modality is worth listing in a search for likely carriers. */
export function mayHoldLikelyCarriers(modality: string): boolean {
  return LIKELY_MODALITIES.includes(modality) || MIXED_MODALITIES.includes(modality);
}

/** Whether to read an instance's bytes without screening it first. "" stands for unknown. */
export function isLikelyCarrier(sopClassUid: string, modality: string): boolean {
  if (LIKELY_MODALITIES.includes(modality)) return true;
  if (sopClassUid === "") return MIXED_MODALITIES.includes(modality);
  return LIKELY_CLASSES.has(sopClassUid) || LIKELY_FAMILIES.some((f) => sopClassUid.startsWith(f));
}

export function isRegistration(sopClassUid: string): boolean {
  return (
    sopClassUid === SopClass.SpatialRegistration ||
    sopClassUid === SopClass.DeformableSpatialRegistration
  );
}
