// Decides from an archive's metadata whether an instance must be downloaded.
import { LIMITS } from "../dicom/limits";
import { Tag, isPrivate, tagKey } from "../dicom/tags";
import { isRecord } from "../support/text";
import { SELECTION } from "./attributes";
import { isLikelyCarrier } from "./carriers";

// Every enhanced image has these, so they count only when the server does not show their items.
const FUNCTIONAL_GROUPS: number[] = [
  Tag.SharedFunctionalGroupsSequence,
  Tag.PerFrameFunctionalGroupsSequence,
];
const ITEM_TAG_IN_BASE64 = "/v8A4";

/** One attribute of either form of metadata. */
function mayLeadToMatrix(tag: number, attribute: unknown, depth: number): boolean {
  const json = isRecord(attribute) ? attribute : undefined;
  const items = json ? json.vr === "SQ" && json.Value : attribute;
  const role = SELECTION.get(tag);
  if (role === "value" || role === "sequence" || role === "table") return true;
  if (role === "lead" && !(FUNCTIONAL_GROUPS.includes(tag) && Array.isArray(items))) return true;
  if (Array.isArray(items)) return items.some((item) => mayHoldMatrix(item, depth + 1));
  if (json?.vr === "SQ") return json.BulkDataURI !== undefined;
  if (json?.vr !== "UN") return false;
  // A public attribute that the server's dictionary lacks may be a sequence.
  if (json.InlineBinary === undefined) return !isPrivate(tag);
  return [json.InlineBinary]
    .flat()
    .some((text) => typeof text === "string" && text.startsWith(ITEM_TAG_IN_BASE64));
}

function mayHoldMatrix(dataSet: unknown, depth: number): boolean {
  if (!isRecord(dataSet)) return false;
  if (depth > LIMITS.nestingDepth) return true;
  for (const key in dataSet) {
    if (mayLeadToMatrix(parseInt(key.replace(",", ""), 16), dataSet[key], depth)) return true;
  }
  return false;
}

/**
 * Whether an instance's bytes must be read, given its DICOM JSON or Orthanc's `tags?short`.
 * Servers repair and drop values, so metadata can only ever say "no matrix here".
 */
export function needsReading(metadata: Record<string, unknown>): boolean {
  const get = (tag: number): unknown => {
    const key = tagKey(tag);
    return metadata[key] ?? metadata[`${key.slice(0, 4)},${key.slice(4)}`.toLowerCase()];
  };
  const text = (tag: number): string => {
    const attribute = get(tag);
    const [value] = [isRecord(attribute) ? attribute.Value : attribute].flat();
    return typeof value === "string" ? value.trim() : "";
  };
  const sopClassUid = text(Tag.SOPClassUID);
  // Some servers drop a long sequence without a trace; its sibling gives that away.
  const dropped = FUNCTIONAL_GROUPS.filter((tag) => get(tag) === undefined).length === 1;
  return (
    sopClassUid === "" ||
    isLikelyCarrier(sopClassUid, text(Tag.Modality)) ||
    dropped ||
    mayHoldMatrix(metadata, 0)
  );
}
