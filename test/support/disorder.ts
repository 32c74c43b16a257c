// A file whose items hold their elements in descending order, which the standard does not allow.
import { elementHeader, encodeElement, fileHeader } from "./dicom";
import type { DataSet, Element } from "./dicom";

const wrap = (tag: number, vr: string, parts: Buffer[]) => {
  const body = Buffer.concat(parts);
  return Buffer.concat([elementHeader(tag, vr, body.length), body]);
};
const ascending = (dataSet: DataSet) => dataSet.toSorted((a, b) => a[0] - b[0]);

function encodeOne([tag, vr, value]: Element): Buffer {
  if (vr !== "SQ") return encodeElement([tag, vr, value]);
  const items = (value as DataSet[]).map((item) => ascending(item).reverse().map(encodeOne));
  return wrap(
    tag,
    vr,
    items.map((elements) => wrap(0xfffee000, "", elements)),
  );
}

export const encodeDisordered = (dataSet: DataSet) =>
  Buffer.concat([fileHeader(dataSet), ...ascending(dataSet).map(encodeOne)]);
