// Mistakes in an archive's address and in the viewer's link.
import { parseAddress } from "../../../src/archive/http/address";
import { viewerUrl } from "../../../src/settings/parsers";
import { freePort } from "../../support/processes";
import { matrixwatch } from "../../support/service";

function refusal(given) {
  try {
    parseAddress(given);
  } catch (error) {
    return error.message;
  }
}

test.each([
  ["orthanc:8042", "http://orthanc:8042"],
  ["10.0.0.5:8042/dicom-web/", "http://10.0.0.5:8042/dicom-web"],
  ["[::1]:8042", "http://[::1]:8042"],
  ["pacs:8443", "https://pacs:8443"],
  ["htps://pacs", "https://pacs"],
  ["pacs:8042/app/explorer.html", "http://pacs:8042"],
  ["https://pacs/orthanc/app/explorer.html#patient?uuid=1", "https://pacs/orthanc"],
  ["http://pacs/ui/app/#/filtered-studies?PatientID=7", "http://pacs"],
  ["http://pacs/ui/app/index.html", "http://pacs"],
  ["http://pacs/dicom-web/studies/", "http://pacs/dicom-web"],
  ["http://pacs/rs/studies?PatientID=7", "http://pacs/rs"],
  ["http://pacs/rs/studies/1.2.3/series", "http://pacs/rs"],
  ["http://pacs/instances/0a1b2c3d-4e5f6a7b/file", "http://pacs"],
  ["me:se@cret@pacs:8042", "http://pacs:8042, with --username and --password"],
  ["http://me:secret@pacs/studies", "http://pacs, with --username and --password"],
])("%s is corrected", (given, corrected) => {
  expect(refusal(given).split(". Try ")[1]).toBe(corrected);
});

test.each(["http://me:4711#x@pacs", "me:4711/x@pacs", "me:4711?x@pacs", "me:4711//x@pacs"])(
  "no part of the password in %s is shown",
  (given) => expect(refusal(given)).not.toMatch(/4711|Try/),
);

test.each(["http://studies", "http://pacs/app", "https://g/dicomStores/studies/dicomWeb"])(
  "%s is a root",
  (given) => expect(refusal(given)).toBeUndefined(),
);

test.each([["check"], ["explain"], ["transform", "--from", "1", "--to", "2"]])(
  "%s with a URL suggests scan",
  async (...args) => {
    const host = `127.0.0.1:${await freePort()}`;
    const { status, stderr } = await matrixwatch([...args, `http://me:secret@${host}/studies`]);
    expect([status, stderr.split("with: ")[1]]).toEqual([2, `matrixwatch scan http://${host}\n`]);
  },
);

test("a viewer's link takes the known placeholders in any case, and no others", () => {
  const link = 'http://viewer/{STUDYINSTANCEUID}?q={"s":"{SopInstanceUID}"}';
  expect(viewerUrl(link)).toBe(link);
  expect(() => viewerUrl("http://viewer/{sopInstanceUid}/{study}")).toThrow(
    /placeholder \{study\}.*\{studyInstanceUid\}, \{seriesInstanceUid\}, \{sopInstanceUid\}/,
  );
});
