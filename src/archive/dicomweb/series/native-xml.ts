// Turns one data set in DICOM's XML (PS3.19 A.1) into DICOM JSON, as far as the screen reads it.
import { ArchiveError } from "../../archive-error";

type DataSet = Record<string, Attribute>;
interface Attribute {
  vr: string;
  Value?: (string | DataSet)[];
  BulkDataURI?: string;
  InlineBinary?: string;
}

/** XML escapes every `<` in a value, so no value can pass for an element. */
const ELEMENT = /<(\/?)(DicomAttribute|Item|Value|BulkData|InlineBinary)\b([^<>]*)>([^<]*)/g;
const TAG = /\btag=["']([\dA-Fa-f]{8})["']/;
const VR = /\bvr=["'](\w\w)["']/;

function malformed(): ArchiveError {
  return new ArchiveError("bad_reply", "the archive's metadata is not DICOM XML");
}

/** Values stay as they are written. Names of people are left out. */
export function fromNativeXml(xml: string): Record<string, unknown> {
  const root: DataSet = {};
  const outer: [DataSet, Attribute][] = [];
  let dataSet = root;
  let attribute: Attribute | undefined;
  for (const [, closing, name, rest = "", text = ""] of xml.matchAll(ELEMENT)) {
    if (closing) {
      if (name !== "Item") continue;
      const parent = outer.pop();
      if (!parent) throw malformed();
      [dataSet, attribute] = parent;
    } else if (name === "DicomAttribute") {
      const tag = TAG.exec(rest)?.[1];
      if (!tag) throw malformed();
      // Private attributes of several creators can share one tag here, and none may hide another.
      let key = tag.toUpperCase();
      while (key in dataSet) key += " ";
      attribute = dataSet[key] = { vr: VR.exec(rest)?.[1] ?? "UN" };
    } else if (!attribute) throw malformed();
    else if (name === "Value") (attribute.Value ??= []).push(text);
    else if (name === "BulkData") attribute.BulkDataURI = "";
    else if (name === "InlineBinary") attribute.InlineBinary = text.trim();
    else {
      const item: DataSet = {};
      (attribute.Value ??= []).push(item);
      if (rest.endsWith("/")) continue;
      outer.push([dataSet, attribute]);
      [dataSet, attribute] = [item, undefined];
    }
  }
  if (outer.length > 0 || !xml.trimEnd().endsWith("</NativeDicomModel>")) throw malformed();
  return root;
}
