// Containers through `explain`, `transform` and the upload route.
import { multipart, zip } from "../support/containers";
import { encode } from "../support/dicom";
import { startFakeArchive } from "../support/fake-archive";
import {
  SHEARED,
  SOUND,
  ct,
  link,
  registration,
  registrationItem,
  registrationOf,
} from "../support/objects";
import { scratchFile } from "../support/processes";
import { matrixwatch, startWatch } from "../support/service";

const [image, good, bad] = [ct(), registration(), registration(SHEARED)].map((one) => encode(one));
const notes = Buffer.from("not DICOM");

test("explain shows the members that hold a matrix, and counts the others", async () => {
  const path = scratchFile("export", zip({ image, notes, bad }));
  const { status, stdout } = await matrixwatch(["explain", path]);
  expect([status, stdout.match(/export!\/\w+/g)]).toEqual([1, ["export!/bad"]]);
  expect(stdout).toContain("2 instances: 1 fail");
});

test("transform takes the one registration that names both frames", async () => {
  const other = encode(registrationOf([registrationItem("2.25.300", link(SOUND))]));
  const transform = (members) =>
    matrixwatch(["transform", "-", "--from", "2.25.200", "--to", "2.25.100", "0,0,0"], {
      input: zip(members),
    });
  expect(await transform({ image, other, good })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("0,0,0 -> 12.5"),
    stderr: expect.stringContaining("Using -!/good"),
  });
  expect(await transform({ good, bad })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("Both -!/good and -!/bad"),
  });
});

test("an upload gives its worst report", async () => {
  const watch = await startWatch((await startFakeArchive({}, [])).url);
  const upload = async (body, type = "application/octet-stream") => {
    const { status, json } = await watch.call("/api/v1/check", {
      body,
      headers: { "content-type": type },
    });
    return status === 200 ? `${json.source} ${json.error?.code ?? json.verdict}` : status;
  };
  const form = "multipart/form-data; boundary=edge";
  expect(await upload(zip({ notes, good, bad, image }))).toBe("upload!/bad fail");
  expect(await upload(multipart([zip({ notes, image, good })]), form)).toBe("upload!/good pass");
  expect(await upload(multipart([good, bad]), form)).toBe("upload!/part-2 fail");
  expect(await upload(zip({ good }).subarray(0, -5))).toBe("upload truncated");
  expect(await upload(zip({ notes }))).toBe("upload not-dicom");
  expect(await upload(multipart([good]).subarray(0, -20), form)).toBe(400);
});
