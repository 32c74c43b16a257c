// The ways in which writers of DICOM JSON depart from PS3.18 F.2.
import { isRecord } from "../support/text";
import { leadsToVerdict } from "./data-set";
import type { Role } from "./data-set";
import { LIMITS } from "./limits";
import { Tag } from "./tags";
import type { TreeBuilder } from "./tree-builder";

export interface Attribute {
  vr: string;
  value?: unknown;
  inlineBinary?: unknown;
  bulkDataUri?: unknown;
  /** What stands under keys that are unknown, or that repeat a known one. */
  others: unknown[];
}

const FIELDS = new Map<string, "value" | "inlineBinary" | "bulkDataUri">([
  ["value", "value"],
  ["inlinebinary", "inlineBinary"],
  ["bulkdatauri", "bulkDataUri"],
]);
/** Some writers add these from their dictionary. */
const LABELS = ["keyword", "name", "tag", "vm", "privatecreator"];
const ITEM_IN_BASE64 = "/v8A4";
const ITEM_AS_BYTES = [0xfe, 0xff, 0x00, 0xe0];
const NOT_BASE64 = /[^A-Za-z0-9+/=\r\n]/;
const TAG_IN_ANY_SPELLING = /^(?:0?x|\()?([0-9a-f]{4})[,|]? ?([0-9a-f]{4})\)?$/i;
const TAGS_BY_KEYWORD = new Map<string, number>(
  Object.entries(Tag).map(([keyword, tag]) => [keyword.toLowerCase(), tag]),
);

/** Quotes the bare NaN and Infinity that Python writes, which JSON does not have. */
export function quoteNonFinite(text: string): string {
  const parts: string[] = [];
  let inString = false;
  let from = 0;
  for (const { 0: token, index } of text.matchAll(/\\.|"|-?Infinity|NaN/g)) {
    if (token === '"') inString = !inString;
    if (inString || token === '"' || token.startsWith("\\")) continue;
    parts.push(text.slice(from, index), `"${token}"`);
    from = index + token.length;
  }
  return parts.join("") + text.slice(from);
}

/** Takes the keys in any letter case. */
export function attributeOf(json: Record<string, unknown>): Attribute {
  const attribute: Attribute = { vr: "", others: [] };
  for (const key in json) {
    const [name, value] = [key.toLowerCase(), json[key]];
    const field = FIELDS.get(name);
    if (value === null || value === undefined) continue;
    if (name === "vr") attribute.vr = typeof value === "string" ? value.toUpperCase() : "";
    else if (field && attribute[field] === undefined) attribute[field] = value;
    else if (!LABELS.includes(name)) attribute.others.push(value);
  }
  return attribute;
}

/** The base64 that some servers put in the Value of a UN attribute. */
export function base64InValue({ vr, value }: Attribute, role?: Role): string | undefined {
  const text: unknown = Array.isArray(value) && value.length === 1 ? value[0] : value;
  if (typeof text !== "string" || text === "" || NOT_BASE64.test(text)) return undefined;
  if (vr !== "UN") return undefined;
  if (text.startsWith(ITEM_IN_BASE64)) return text;
  // A plain word such as RTSTRUCT is valid base64 too.
  const isWord = (role === "top" || role === "context") && /^[A-Za-z][a-z]*$|^[A-Z]+$/.test(text);
  return text.length % 4 === 0 && !isWord ? text : undefined;
}

function tagOfKey(key: string): number | undefined {
  const [, group, element] = TAG_IN_ANY_SPELLING.exec(key) ?? [];
  return group ? parseInt(`${group}${element}`, 16) : TAGS_BY_KEYWORD.get(key.toLowerCase());
}

/** Whether JSON of an unknown shape shows a sign of a wanted element, or of encoded items. */
export function mayHideWanted(json: unknown, tree: TreeBuilder, depth = 0): boolean {
  if (typeof json === "string") return json.startsWith(ITEM_IN_BASE64);
  if (typeof json !== "object" || json === null) return false;
  if (depth > LIMITS.nestingDepth) return true;
  const inside = (inner: unknown): boolean => mayHideWanted(inner, tree, depth + 1);
  if (Array.isArray(json))
    return ITEM_AS_BYTES.every((byte, i) => json[i] === byte) || json.some(inside);
  const isWanted = (name: unknown): boolean =>
    typeof name === "string" && leadsToVerdict(tree.roleOf(tagOfKey(name) ?? 0));
  return (
    isRecord(json) &&
    (isWanted(json.tag) || Object.keys(json).some((key) => isWanted(key) || inside(json[key])))
  );
}
