// Files as real writers break them, each as a function from a rigid matrix to the bytes.
import {
  elementHeader,
  encode,
  encodeDataSet,
  encodeElement,
  encodeItems,
  fileHeader,
} from "./dicom";
import { STORAGE, ct, ds, instance, link, registration } from "./objects";

const join = (...parts) => Buffer.concat(parts);
const implicit = { syntax: "implicit" } as const;
const OPEN = 0xffffffff;
const sequenceEnd = elementHeader(0xfffee0dd, "", 0);
const fixed = { study: "2.25.1", series: "2.25.2", sop: "2.25.3" };
const reg = (m, ...extra) => registration(m, { ...fixed, extra });
const plan = (value) => instance(`${STORAGE}.481.5`, "RTPLAN", [[0x300f1000, "UN", value]], fixed);

/** Puts two other bytes in place of an element's VR. */
function withVr(bytes, tag, vr) {
  bytes.write(vr, bytes.lastIndexOf(elementHeader(tag, "", 0).subarray(0, 4)) + 4, "latin1");
  return bytes;
}

const commandSet = encodeDataSet(
  [
    [0, "UL", [10]],
    [0x00000100, "US", [1]],
  ],
  implicit,
);
const afterPixels = (m) => encodeElement([0x7fe11000, "SQ", [link(m)]]);
const withoutPixels = () => ct(fixed).filter(([tag]) => tag !== 0x7fe00010);

export const UNREADABLE_PRIVATE = [
  0x00291001,
  "UN",
  encodeItems([[[0x00080100, "SH", "A1"]]], { syntax: "big" }),
];

// prettier-ignore
export const ODD_ENCODINGS: Record<string, (matrix) => Buffer> = {
  ...Object.fromEntries(["  ", "\0\0", "??", "ZZ", "xs"].flatMap((vr) => Object.entries({
    "a short value": (m) => withVr(encode(reg(m, [0x00280120, "US", [7]])), 0x00280120, vr),
    "an empty value": (m) => withVr(encode(reg(m, [0x00280120, "US", []])), 0x00280120, vr),
    "the first element": (m) => withVr(encode(reg(m)), 0x00080016, vr),
    "the last element": (m) => withVr(encode(reg(m, [0x300e0002, "CS", "APPROVED"])), 0x300e0002, vr),
    "the matrix": (m) => withVr(encode(reg(m), { undefinedLengths: true }), 0x300600c6, vr),
    "an item's first element": (m) => withVr(encode(reg(m)), 0x0070030c, vr),
  }).map(([place, make]) => [`VR ${JSON.stringify(vr)} on ${place}`, make]))),
  "an unknown VR with a long length": (m) => withVr(encode(reg(m, [0x00291000, "OB", Buffer.alloc(200, "CS")])), 0x00291000, "ZZ"),
  "a blank VR on a sequence": (m) => withVr(encode(reg(m)), 0x00700308, "  "),
  "explicit items in an implicit file": (m) => encode(plan(encodeItems([link(m)], {})), implicit),
  "the same, opening with an empty value": (m) => encode(plan(encodeItems([[[0x00080070, "LO", ""], ...link(m)]], { undefinedLengths: true })), implicit),
  "implicit items in an explicit file": (m) => {
    const items = encodeItems([[[0x00081030, "LO", "x".repeat(0x4142)], ...link(m)]], implicit);
    return join(encode(plan("")), elementHeader(0x30111000, "SQ", items.length), items);
  },
  "a command set before an explicit data set": (m) => join(fileHeader(reg(m)), commandSet, encodeDataSet(reg(m))),
  "the same without a header": (m) => join(commandSet, encodeDataSet(reg(m))),
  ...Object.fromEntries([2, 3, 7].map((n) => [`${n} zeros at the end`, (m) => join(encode(reg(m)), Buffer.alloc(n))])),
  "an item closed by its sequence's delimiter": (m) =>
    join(encode(plan("")), elementHeader(0x30111000, "SQ", OPEN), elementHeader(0xfffee000, "", OPEN), encodeDataSet(link(m)), sequenceEnd),
  "DICM at byte 128 of a bare data set": (m) => encode(reg(m, [0x00080008, "CS", `${"X".repeat(120)}DICMXX`]), { header: "none" }),
  "a private sequence in the other byte order": (m) => encode(reg(m, UNREADABLE_PRIVATE)),
  "the same in implicit VR": (m) => encode(reg(m, UNREADABLE_PRIVATE), implicit),
};

// prettier-ignore
export const AFTER_PIXEL_DATA: Record<string, (matrix) => Buffer> = {
  "after native pixels": (m) => join(encode(ct({ ...fixed, side: 128 })), encodeElement([0x00289520, "DS", ds(m)])),
  "after compressed pixels": (m) => join(
    encode(withoutPixels()), elementHeader(0x7fe00010, "OB", OPEN), elementHeader(0xfffee000, "", 0),
    elementHeader(0xfffee000, "", 20_000), Buffer.alloc(20_000, 0xff), sequenceEnd, afterPixels(m)),
};
