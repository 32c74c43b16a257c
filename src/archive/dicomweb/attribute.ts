// The values of one attribute in DICOM JSON.
import { isRecord } from "../../support/text";

export function valuesIn(attribute: unknown): unknown[] {
  return isRecord(attribute) && Array.isArray(attribute.Value) ? attribute.Value : [];
}
