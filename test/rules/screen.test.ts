// The screen of metadata never passes over a possible matrix.
import { needsReading } from "../../src/rules/screen";
import { RIGID_CARRIERS } from "../support/carriers";
import { encodeItems, toJson } from "../support/dicom";
import { SOUND, ct, link } from "../support/objects";

const plain = toJson(ct());
const bulk = (vr) => ({ vr, BulkDataURI: "http://archive.invalid/1" });
const groups = { vr: "SQ", Value: [{ "00209113": { vr: "SQ", Value: [{}] } }] };

test.each(Object.keys(RIGID_CARRIERS))("a %s is read from its bytes", (name) => {
  expect(needsReading(toJson(RIGID_CARRIERS[name](SOUND)))).toBe(true);
});

test.each([
  ["a plain CT", {}, false],
  ["a private blob", { "00291010": bulk("UN") }, false],
  ["an enhanced image whose frames are shown", { "52009229": groups, "52009230": groups }, false],
  ["the same with a sequence dropped", { "52009229": groups }, true],
  ["a leading sequence behind a URI", { "300A07A0": bulk("UN") }, true],
  ["a leading sequence without its items", { "300A07A1": { vr: "SQ" } }, true],
  ["a public attribute that the server does not know", { "300A0999": bulk("UN") }, true],
  ["an attribute that requires a matrix", { "00289537": { vr: "CS", Value: ["ISOCENTER"] } }, true],
  [
    "an inline private sequence",
    toJson([[0x00291010, "UN", encodeItems([link(SOUND)], { syntax: "implicit" })]]),
    true,
  ],
  ["a matrix in a private sequence", toJson([[0x00291010, "SQ", [link(SOUND)]]]), true],
  ["no SOP class", { "00080016": { vr: "UI" } }, true],
])("%s", (_, more, expected) => {
  expect(needsReading({ ...plain, ...more })).toBe(expected);
});

test("Orthanc's short form is screened alike", () => {
  const tags = { "0008,0016": "1.2.840.10008.5.1.4.1.1.2", "0008,0060": "CT", "0029,1010": null };
  expect(needsReading(tags)).toBe(false);
  expect(needsReading({ ...tags, "300a,07a0": null })).toBe(true);
  expect(needsReading({ ...tags, "0029,1020": [{ "3006,00c6": null }] })).toBe(true);
});
