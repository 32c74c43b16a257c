// What Orthanc's index says of a study, a series and an instance.
import { z } from "zod";
import { clip } from "../../support/text";
import { OrthancId } from "./lookup";

export const tag = z
  .string()
  .catch("")
  .transform((text) => clip(text, 128));

export const Study = z.object({
  ID: OrthancId,
  MainDicomTags: z.object({ StudyInstanceUID: tag, StudyDate: tag }),
  Series: z.array(OrthancId),
});
export const Series = z.object({
  ID: OrthancId,
  ParentStudy: OrthancId,
  LastUpdate: tag,
  MainDicomTags: z.object({ SeriesInstanceUID: tag, Modality: tag }),
  Instances: z.array(OrthancId),
});
/** Each reader adds the tags that it needs. */
export const StoredInstance = z.object({
  ID: OrthancId,
  ParentSeries: OrthancId,
  FileUuid: z.string(),
  FileSize: z.number(),
});
