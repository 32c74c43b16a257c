// The change feed of a real Orthanc whose index is in PostgreSQL.
import { startOrthanc } from "../support/peers";
import { inParallel, until } from "../support/processes";
import { seeded } from "../support/random";
import { startWatch } from "../support/service";
import { assertKept, mixedObjects } from "../support/soak";

test("with six uploaders at once, every instance is counted once and tagged", async () => {
  const orthanc = await startOrthanc({ postgres: true });
  expect((await orthanc.call("/system")).json.DatabaseBackendPlugin).toMatch(/PostgreSQLIndex/);
  const watch = await startWatch(orthanc.url, ["--write-back", "tags,sr"]);
  const arrivals = mixedObjects(90, seeded(1));
  expect(arrivals.map(({ verdict }) => verdict)).toEqual(expect.arrayContaining(["fail", "pass"]));
  // Orthanc gives up on a store that collides with others too often, and a sender then tries again.
  await inParallel(arrivals, 6, (arrival) =>
    until(async () => (arrival.id = await orthanc.store(arrival.object))),
  );
  await assertKept(orthanc, watch, arrivals);
});
