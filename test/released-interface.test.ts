// What has been released keeps working. Later work may add to the interface, and take nothing away.
import released from "./fixtures/interface-0.1.0.json";
import { publicInterface } from "./support/public-interface";

test("the interface holds all that version 0.1.0 had", async () => {
  const present = await publicInterface();
  const lost = Object.entries(released).flatMap(([part, facts]) =>
    facts.filter((fact) => !present[part].includes(fact)),
  );
  expect(lost).toEqual([]);
});
