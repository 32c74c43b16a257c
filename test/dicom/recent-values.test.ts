// A value is reused only for the same tag, VR and bytes.
import { shortValue } from "../../src/dicom/recent-values";
import { Tag, slotOf } from "../../src/dicom/tags";
import { vrCode } from "../../src/dicom/vr";

const read = (text, tag: number = Tag.Modality, vr = "CS") =>
  shortValue(tag, vrCode(vr), Buffer.from(`..${text}..`, "latin1"), 2, 2 + text.length);

test("a repeated value is the same object", () => {
  expect(read("CT\xe9 ")).toBe(read("CT\xe9 "));
});

test.each(["CR", "MT", "C", "CT ", ""])("%j after CT is read anew", (text) => {
  read("CT");
  expect(read(text)).toMatchObject({ bytes: text });
});

test("the same bytes under another VR, or another tag of the same slot, are read anew", () => {
  let other = Tag.Modality + 1;
  while (slotOf(other) !== slotOf(Tag.Modality)) other++;
  read("CT");
  expect(read("CT", Tag.Modality, "LO")).toMatchObject({ vr: "LO" });
  expect(read("CT", other, "LO")).toMatchObject({ tag: other });
});
