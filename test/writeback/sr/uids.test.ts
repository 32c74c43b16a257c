// The UIDs of our Structured Reports.
import { checkBytes } from "../../../src";
import { refOf } from "../../../src/archive/dicomweb/dicomweb";
import { nextPlace } from "../../../src/writeback/sr/series";
import { isOwnUid } from "../../../src/writeback/sr/uids";
import { encode } from "../../support/dicom";
import { MIRRORED, SHEARED, registration, uid } from "../../support/objects";

const place = (matrix, stored = []) =>
  nextPlace(refOf("1.1", "1.2", "1.3", "REG"), checkBytes(encode(registration(matrix))), stored);

function uids(matrix) {
  const { seriesUid, sopUid } = place(matrix);
  return { seriesUid, sopUid };
}

// Stored reports carry these UIDs. If the derivation changed, every failure would get a second report.
test("a source and an outcome always give the same UIDs", () => {
  expect(uids(SHEARED)).toMatchInlineSnapshot(`
   {
     "seriesUid": "2.25.145511349991555087284606484812042956624",
     "sopUid": "2.25.145511349991555044933588117613689897156",
   }
  `);
});

test("another outcome is another instance of the same series, and only ours are known as ours", () => {
  expect(uids(MIRRORED).seriesUid).toBe(uids(SHEARED).seriesUid);
  expect(uids(MIRRORED).sopUid).not.toBe(uids(SHEARED).sopUid);
  expect([uids(MIRRORED).sopUid, uid(), `2.25.${"1".repeat(39)}`].map(isOwnUid)).toEqual([
    true,
    false,
    false,
  ]);
});

test("of several reports from version 0.1, none counts as the newest, so one supersedes them all", () => {
  const stored = [place(SHEARED), place(MIRRORED)];
  expect(place(SHEARED, stored.slice(0, 1))).toBeUndefined();
  const next = place(SHEARED, stored);
  expect(next).toMatchObject({
    instanceNumber: 2,
    predecessorUids: stored.map(({ sopUid }) => sopUid),
  });
  expect(place(SHEARED, [...stored, next])).toBeUndefined();
});
