// A series that a real Orthanc has split between two Patient IDs is found whole through DICOMweb.
import { SHEARED, SOUND, ct, registration, uid, uidOf } from "../../support/objects";
import { startOrthanc } from "../../support/peers";
import { until } from "../../support/processes";
import { matrixwatch, startWatch } from "../../support/service";

const QIDO = ["--source", "qido", "--context", "off"];

test("scan reads on past the count of one part", async () => {
  const orthanc = await startOrthanc();
  const place = { study: uid(), series: uid(), side: 2 };
  await orthanc.storeAll(
    ["A", "B"].flatMap((patientId) =>
      Array.from({ length: 100 }, () => ct({ ...place, patientId })),
    ),
  );
  expect(await matrixwatch(["scan", orthanc.url, ...QIDO])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("200 instances"),
  });
});

test("watch finds a second part that is as long as the first", async () => {
  const orthanc = await startOrthanc();
  const place = { study: uid(), series: uid() };
  await orthanc.store(registration(SOUND, { ...place, patientId: "A" }));
  const watch = await startWatch(orthanc.url, [...QIDO, "--poll-interval", "100ms"]);
  await until(() => watch.settledAt(1));
  const bad = registration(SHEARED, { ...place, patientId: "B" });
  await orthanc.store(bad);
  await until(async () =>
    expect(await watch.result(uidOf(bad))).toMatchObject({ verdict: "fail", origin: "live" }),
  );
});
