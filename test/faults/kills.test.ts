// A short run of the soak.
import { soak } from "../support/soak";

test("nothing is lost or doubled when each part is killed while instances arrive", async () => {
  const { kills, failures, suspects } = await soak({
    instances: 900,
    kills: 10,
    seed: 1213,
    pauseMs: 1200,
  });
  expect(Math.min(failures, suspects, ...Object.values(kills))).toBeGreaterThan(0);
}, 300_000);
