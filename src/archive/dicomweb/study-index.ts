// Finds a patient's studies, series and instances through QIDO-RS.
import { Tag, tagKey } from "../../dicom/tags";
import { Cache } from "../../support/cache";
import type { InstanceRef } from "../archive";
import { ArchiveError, failedWith } from "../archive-error";
import { MOST_STUDIES, TOO_MANY_STUDIES, toInstanceNumber, toPosition } from "../study-index";
import type {
  IndexedInstance,
  IndexedSeries,
  IndexedStudy,
  Location,
  PatientStudies,
  StudyIndex,
  StudyRef,
  UidLevel,
} from "../study-index";
import { countIn, refOf, textIn, valuesOf } from "./dicomweb";
import type { DicomWeb, Row, Search } from "./dicomweb";
import { listSeries } from "./search/content";
import { Pager } from "./search/pager";
import { Searcher } from "./search/searcher";

const fields = (...tags: number[]): { includefield: string } => ({
  includefield: tags.map(tagKey).join(","),
});
const STUDY_FIELDS = fields(Tag.PatientID, Tag.NumberOfStudyRelatedInstances);
const SEARCHES = {
  study: ["studies", Tag.StudyInstanceUID, "StudyInstanceUID"],
  series: ["series", Tag.SeriesInstanceUID, "SeriesInstanceUID"],
  instance: ["instances", Tag.SOPInstanceUID, "SOPInstanceUID"],
} as const;
/** An equal count can hide one deletion and one addition, so no list is trusted for longer. */
const SERIES_LIFE_MS = 10 * 60_000;
const MOST_CACHED_SERIES = 20_000;
/** Listing a shorter series costs about as much as the searches for a sample. */
const SHORTEST_SAMPLED = 50;

function isDeclined(error: unknown): boolean {
  return failedWith(error, "refused", "denied", "not_found");
}

export class QidoStudyIndex implements StudyIndex {
  readonly routineChecks = 5;
  /** Each study costs a search, which a cloud bills. */
  readonly furtherChecksMs = 0;
  readonly hearsOfArrivals = false;
  readonly showsOverwrites = false;
  private readonly seriesLists = new Cache<IndexedSeries[]>({
    lifeMs: SERIES_LIFE_MS,
    size: MOST_CACHED_SERIES,
    sizeOf: (all) => all.length + 1,
  });

  constructor(private readonly web: DicomWeb) {}

  async studiesOfPatient(study: StudyRef): Promise<PatientStudies> {
    const own = await this.studyRow(study);
    if (!own) return { studies: [] };
    const alone = async (gap?: string): Promise<PatientStudies> => ({
      studies: [await this.toStudy(own, true)],
      gap,
    });
    const patientId = textIn(own, Tag.PatientID);
    if (!(tagKey(Tag.PatientID) in own))
      return alone(
        "The archive does not tell the Patient ID of a study, so the patient's other studies were not compared.",
      );
    if (patientId === "") return alone();
    const { rows, pager } = await this.pages(
      { level: "studies", query: { PatientID: patientId, ...STUDY_FIELDS } },
      MOST_STUDIES,
    );
    if (pager.refusal)
      return alone(
        "The archive refuses a search by patient, so the patient's other studies were not compared.",
      );
    if (rows.length > MOST_STUDIES) return alone(TOO_MANY_STUDIES);
    // The ID may hold a wildcard, and some archives ignore a key that they do not support.
    const matching = [...rows.filter((row) => textIn(row, Tag.PatientID) === patientId), own];
    const studies: IndexedStudy[] = [];
    for (const row of new Map(
      matching.map((one) => [textIn(one, Tag.StudyInstanceUID), one]),
    ).values())
      studies.push(await this.toStudy(row, row === own));
    return { studies };
  }

  async describe(studies: StudyRef[]): Promise<IndexedStudy[]> {
    const found: IndexedStudy[] = [];
    for (const study of studies) {
      const row = await this.studyRow(study);
      if (row) found.push(await this.toStudy(row));
    }
    return found;
  }

  async locate(level: UidLevel, uid: string): Promise<Location[] | undefined> {
    const [searched, tag, keyword] = SEARCHES[level];
    const query = { [keyword]: uid, ...fields(Tag.StudyInstanceUID), limit: 10 };
    const rows = await this.searchUnlessDeclined({ level: searched, query });
    if (!rows || rows.some((row) => textIn(row, tag) !== uid || !textIn(row, Tag.StudyInstanceUID)))
      return undefined;
    return rows.map((row) => {
      const studyUid = textIn(row, Tag.StudyInstanceUID);
      return {
        studyKey: studyUid,
        studyUid,
        seriesUid: level === "study" ? undefined : textIn(row, Tag.SeriesInstanceUID),
      };
    });
  }

  async firstInstance(series: IndexedSeries): Promise<InstanceRef | undefined> {
    const { studyUid, seriesUid } = series;
    const [row] = await this.web.search({
      level: "instances",
      studyUid,
      seriesUid,
      query: { limit: 1 },
    });
    return row && this.toInstance(series, row).ref;
  }

  async instancesOf(
    series: IndexedSeries,
  ): Promise<{ instances: IndexedInstance[]; whole: boolean }> {
    const { studyUid, seriesUid, count = 0 } = series;
    const query = fields(Tag.InstanceNumber, Tag.ImagePositionPatient);
    const { rows, pager } = await this.pages(
      { level: "instances", studyUid, seriesUid, query },
      Infinity,
    );
    if (pager.ending === "failed" && pager.refusal) throw pager.refusal;
    const whole = pager.ending === "ended" && rows.length >= count;
    return { instances: rows.map((row) => this.toInstance(series, row)), whole };
  }

  async sampleOf(
    series: IndexedSeries,
  ): Promise<{ instances: IndexedInstance[]; count: number } | undefined> {
    const { studyUid, seriesUid, count = 0 } = series;
    if (count < SHORTEST_SAMPLED) return undefined;
    const instances: IndexedInstance[] = [];
    for (const number of [count, (count + 1) >> 1, 1]) {
      const query = { InstanceNumber: number, ...fields(Tag.InstanceNumber), limit: 2 };
      const rows = await this.searchUnlessDeclined({
        level: "instances",
        studyUid,
        seriesUid,
        query,
      });
      const [found, another] = (rows ?? []).map((row) => this.toInstance(series, row));
      if (found?.instanceNumber !== number || another) return undefined;
      instances.unshift(found);
    }
    return { instances, count };
  }

  private searchUnlessDeclined(search: Search): Promise<Row[] | undefined> {
    return this.web.search(search).catch((error: unknown) => {
      if (isDeclined(error)) return undefined;
      throw error;
    });
  }

  /** Stops once it has more than `most` rows. A refusal is left in the pager; any other failure is thrown. */
  private async pages(search: Search, most: number): Promise<{ rows: Row[]; pager: Pager }> {
    const pager = new Pager(new Searcher(this.web), search);
    const rows: Row[] = [];
    while (!pager.ending && rows.length <= most) rows.push(...(await pager.next()));
    if (pager.refusal && !isDeclined(pager.refusal)) throw pager.refusal;
    return { rows, pager };
  }

  private async studyRow({ studyUid }: StudyRef): Promise<Row | undefined> {
    const rows = await this.web.search({
      level: "studies",
      query: { StudyInstanceUID: studyUid, ...STUDY_FIELDS },
    });
    return rows.find((row) => textIn(row, Tag.StudyInstanceUID) === studyUid);
  }

  /** `hasChanged` is for a study that is known to have changed, perhaps to the same count. */
  private async toStudy(row: Row, hasChanged = false): Promise<IndexedStudy> {
    const studyUid = textIn(row, Tag.StudyInstanceUID);
    const count = countIn(row, Tag.NumberOfStudyRelatedInstances);
    const list = (): Promise<IndexedSeries[]> => this.seriesOf(row, studyUid);
    const key = `${studyUid} ${count}`;
    if (hasChanged || count === null) this.seriesLists.remove(key);
    const series = await this.seriesLists.get(key, list);
    // Our own Structured Reports must not look like a change.
    const content = series.filter(({ modality }) => modality !== "SR");
    const instances = content.reduce((sum, series) => sum + (series.count ?? 0), 0);
    const uncounted = content.some((series) => series.count === undefined);
    return {
      studyKey: studyUid,
      studyUid,
      version: `${content.length} ${uncounted ? count : instances}`,
      series,
    };
  }

  private async seriesOf(study: Row, studyUid: string): Promise<IndexedSeries[]> {
    const rows: Row[] = [];
    const outcome = await listSeries(new Searcher(this.web), study, {
      onRows: (more) => rows.push(...more),
    });
    if (outcome.state !== "complete")
      throw new ArchiveError(
        "bad_reply",
        `the series of study ${studyUid} cannot be listed: ${outcome.cause}`,
      );
    return rows.map((row) => {
      const seriesUid = textIn(row, Tag.SeriesInstanceUID);
      const count = countIn(row, Tag.NumberOfSeriesRelatedInstances) ?? undefined;
      return {
        key: `${studyUid}/${seriesUid}`,
        studyKey: studyUid,
        studyUid,
        seriesUid,
        modality: textIn(row, Tag.Modality),
        count,
        version: count?.toString(),
      };
    });
  }

  private toInstance({ studyUid, seriesUid, modality }: IndexedSeries, row: Row): IndexedInstance {
    return {
      ref: refOf(studyUid, seriesUid, textIn(row, Tag.SOPInstanceUID), modality),
      instanceNumber: toInstanceNumber(textIn(row, Tag.InstanceNumber)),
      position: toPosition(valuesOf(row, Tag.ImagePositionPatient)),
    };
  }
}
