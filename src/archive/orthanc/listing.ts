// Turns Orthanc's ids into discoveries, from its index alone: no file is opened.
import { z } from "zod";
import { isLikelyCarrier, mayHoldLikelyCarriers } from "../../rules/carriers";
import type { InstanceRef } from "../archive";
import { parseReply } from "../archive-error";
import { OrthancId } from "./orthanc";
import type { Orthanc } from "./orthanc";
import { Series, StoredInstance, Study, tag } from "./resources";

const Instance = StoredInstance.extend({
  MainDicomTags: z.object({ SOPInstanceUID: tag }),
  Metadata: z.record(z.string(), z.string()).catch({}),
});

export type OrthancStudy = z.infer<typeof Study>;
export type OrthancSeries = z.infer<typeof Series>;

export interface Indexed {
  ref: InstanceRef;
  likely: boolean;
  metadata: Record<string, string>;
  /** When the index was asked, by `performance.now()`. */
  askedAt: number;
}

/** Small enough that a registration's requests never wait long behind one of these. */
export const INDEX_BATCH = 400;

const SERIES_BATCH = 50;

export function batches<T>(all: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(all.length / size) }, (_, i) =>
    all.slice(i * size, (i + 1) * size),
  );
}

function join(
  instances: z.infer<typeof Instance>[],
  allSeries: OrthancSeries[],
  studies: OrthancStudy[],
  askedAt: number,
): Indexed[] {
  const seriesById = new Map(allSeries.map((series) => [series.ID, series]));
  const studiesById = new Map(studies.map((study) => [study.ID, study]));
  return instances.flatMap(({ ID, ParentSeries, FileUuid, FileSize, MainDicomTags, Metadata }) => {
    const series = seriesById.get(ParentSeries);
    const study = series && studiesById.get(series.ParentStudy);
    // It was deleted between two requests.
    if (!study) return [];
    const original = Metadata.ModifiedFrom ?? Metadata.AnonymizedFrom;
    const { Modality: modality } = series.MainDicomTags;
    const likely = isLikelyCarrier(Metadata.SopClassUid ?? "", modality);
    const ref: InstanceRef = {
      key: ID,
      version: FileUuid,
      studyKey: study.ID,
      studyUid: study.MainDicomTags.StudyInstanceUID,
      seriesUid: series.MainDicomTags.SeriesInstanceUID,
      sopUid: MainDicomTags.SOPInstanceUID,
      modality,
      size: FileSize,
      pixelDataOffset: Number(Metadata.PixelDataOffset) || undefined,
      receivedAt: Metadata.ReceptionDate,
      copiedFrom: original && OrthancId.safeParse(original).data,
    };
    return { ref, likely, metadata: Metadata, askedAt };
  });
}

export async function indexInstances(orthanc: Orthanc, ids: string[]): Promise<Indexed[]> {
  const askedAt = performance.now();
  const instances = await orthanc.describe("instances", ids, Instance, true);
  const series = await orthanc.describe(
    "series",
    instances.map((one) => one.ParentSeries),
    Series,
  );
  const studies = await orthanc.describe(
    "studies",
    series.map((one) => one.ParentStudy),
    Study,
  );
  return join(instances, series, studies, askedAt);
}

/** Of a series of images only one instance, whose SOP class may still show a likely carrier. */
export function possibleCarriersIn({ Instances, MainDicomTags }: OrthancSeries): string[] {
  return mayHoldLikelyCarriers(MainDicomTags.Modality) ? Instances : Instances.slice(0, 1);
}

/** The instances of some studies, a batch at a time. Each request goes through `withRetries`. */
export async function* indexStudies(
  orthanc: Orthanc,
  studies: OrthancStudy[],
  withRetries: <T>(work: () => Promise<T>) => Promise<T>,
  pick = (series: OrthancSeries): string[] => series.Instances,
): AsyncGenerator<Indexed[]> {
  for (const seriesIds of batches(
    studies.flatMap((study) => study.Series),
    SERIES_BATCH,
  )) {
    const series = await withRetries(() => orthanc.describe("series", seriesIds, Series));
    for (const ids of batches(series.flatMap(pick), INDEX_BATCH)) {
      const askedAt = performance.now();
      const instances = await withRetries(() => orthanc.describe("instances", ids, Instance, true));
      yield join(instances, series, studies, askedAt);
    }
  }
}

export async function listStudies(
  orthanc: Orthanc,
  offset: number,
  limit: number,
): Promise<OrthancStudy[]> {
  return parseReply(
    z.array(Study),
    await orthanc.lookup.get(`/studies?expand&since=${offset}&limit=${limit}`),
  );
}

/** One UID can name several studies, under different Patient IDs. Undefined without POST. */
export async function findStudies(
  orthanc: Orthanc,
  uid: string,
): Promise<OrthancStudy[] | undefined> {
  const query = { Level: "Study", Expand: true, Query: { StudyInstanceUID: uid } };
  return parseReply(z.array(Study).optional(), await orthanc.lookup.post("/tools/find", query));
}

export async function countInstances(orthanc: Orthanc): Promise<number> {
  const Statistics = z.object({ CountInstances: z.number() });
  return parseReply(Statistics, await orthanc.lookup.get("/statistics")).CountInstances;
}
