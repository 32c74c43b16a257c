// Finds the instances that a hint names, in Orthanc's index.
import { z } from "zod";
import { parseReply } from "../archive-error";
import type { Hint } from "../hint";
import { INDEX_BATCH, batches, indexInstances } from "./listing";
import type { Indexed } from "./listing";
import { OrthancId } from "./orthanc";
import type { Orthanc } from "./orthanc";

/** Past this, the whole series is asked for. */
const MOST_LISTED_UIDS = 100;

/** Gives nothing where POST is refused. The change log has every new instance all the same. */
export async function* indexHinted(orthanc: Orthanc, hint: Hint): AsyncGenerator<Indexed[]> {
  const { studyUid, seriesUid, sopUids } = hint;
  const isListed = sopUids.length > 0 && sopUids.length <= MOST_LISTED_UIDS;
  const reply = await orthanc.lookup.post("/tools/find", {
    Level: "Instance",
    Query: {
      StudyInstanceUID: studyUid,
      SeriesInstanceUID: seriesUid,
      SOPInstanceUID: isListed ? sopUids.join("\\") : undefined,
    },
  });
  for (const ids of batches(parseReply(z.array(OrthancId), reply ?? []), INDEX_BATCH))
    yield await indexInstances(orthanc, ids);
}
