// Finds the instances that Orthanc's copies were made from, which the backfill may not have reached.
import type { Discovery } from "../feed";
import { indexInstances } from "./listing";
import type { Indexed } from "./listing";
import type { Orthanc } from "./orthanc";

/** Copies of copies are followed this far. */
const MAX_GENERATIONS = 8;

/** `startedAt` is Orthanc's clock at the first start. Deleted originals are left out. */
export async function discoverOriginals(
  orthanc: Orthanc,
  copies: Indexed[],
  startedAt: string,
): Promise<Discovery[]> {
  const known = new Set(copies.map(({ ref }) => ref.key));
  const found: Discovery[] = [];
  let generation = copies;
  for (let i = 0; i < MAX_GENERATIONS && generation.length > 0; i++) {
    const ids = generation
      .flatMap(({ ref }) => ref.copiedFrom ?? [])
      .filter((id) => !known.has(id));
    for (const id of ids) known.add(id);
    generation = await indexInstances(orthanc, ids);
    // An original that came after the first start has its own entry in the change log.
    for (const { ref, likely, metadata } of generation)
      if ((metadata.ReceptionDate ?? "") <= startedAt)
        found.push({ ref, likely, origin: "backfill" });
  }
  return found;
}
