// Finds a patient's studies, series and instances in Orthanc's index.
import { hash } from "node:crypto";
import { z } from "zod";
import type { InstanceRef } from "../archive";
import { failedWith, parseReply } from "../archive-error";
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
import { INDEX_BATCH, batches } from "./listing";
import { OrthancId } from "./lookup";
import type { Orthanc } from "./orthanc";
import { Series, StoredInstance, Study, tag } from "./resources";

const Patient = z.object({
  MainDicomTags: z.object({ PatientID: tag }),
  Studies: z.array(OrthancId),
});
const Instance = StoredInstance.extend({
  MainDicomTags: z.object({ SOPInstanceUID: tag, InstanceNumber: tag, ImagePositionPatient: tag }),
});

const SERIES_BATCH = 100;
const FIND = {
  study: ["Study", "StudyInstanceUID"],
  series: ["Series", "SeriesInstanceUID"],
  instance: ["Instance", "SOPInstanceUID"],
} as const;

export class OrthancStudyIndex implements StudyIndex {
  readonly furtherChecksMs = 1000;
  readonly hearsOfArrivals = true;
  readonly showsOverwrites = true;

  constructor(private readonly orthanc: Orthanc) {}

  get routineChecks(): number {
    return this.orthanc.lookup.getOnly ? 5 : 50;
  }

  async studiesOfPatient(study: StudyRef): Promise<PatientStudies> {
    // The patient's own address is a hash of the Patient ID, so it is reached through the study.
    const reply = await this.orthanc.http
      .json(`/studies/${study.studyKey}/patient`)
      .catch((error: unknown) => {
        if (failedWith(error, "not_found", "denied")) return undefined;
        throw error;
      });
    const patient = parseReply(Patient.optional(), reply);
    const alone = async (gap?: string): Promise<PatientStudies> => ({
      studies: await this.describe([study]),
      gap,
    });
    if (!patient) return alone("The archive refuses to list the patient's other studies.");
    // Orthanc files every instance without an ID under one patient.
    if (patient.MainDicomTags.PatientID.trim() === "") return alone();
    if (patient.Studies.length > MOST_STUDIES) return alone(TOO_MANY_STUDIES);
    return { studies: await this.describeKeys(patient.Studies) };
  }

  describe(studies: StudyRef[]): Promise<IndexedStudy[]> {
    return this.describeKeys(studies.map(({ studyKey }) => studyKey));
  }

  async locate(level: UidLevel, uid: string): Promise<Location[] | undefined> {
    const [Level, keyword] = FIND[level];
    const reply = await this.orthanc.lookup.post("/tools/find", {
      Level,
      Query: { [keyword]: uid },
    });
    if (reply === undefined) return undefined;
    let ids = parseReply(z.array(OrthancId), reply);
    if (level === "instance")
      ids = (await this.orthanc.describe("instances", ids, Instance)).map(
        (one) => one.ParentSeries,
      );
    const series = level === "study" ? [] : await this.orthanc.describe("series", ids, Series);
    if (level !== "study") ids = series.map((one) => one.ParentStudy);
    return (await this.orthanc.describe("studies", ids, Study)).map(({ ID, MainDicomTags }) => ({
      studyKey: ID,
      studyUid: MainDicomTags.StudyInstanceUID,
      seriesUid: series.find((one) => one.ParentStudy === ID)?.MainDicomTags.SeriesInstanceUID,
    }));
  }

  async firstInstance(series: IndexedSeries): Promise<InstanceRef | undefined> {
    const [first] = await this.instances(
      series,
      (await this.instanceIds(series)).sort().slice(0, 1),
    );
    return first?.ref;
  }

  async instancesOf(
    series: IndexedSeries,
  ): Promise<{ instances: IndexedInstance[]; whole: boolean }> {
    const instances: IndexedInstance[] = [];
    for (const ids of batches(await this.instanceIds(series), INDEX_BATCH))
      instances.push(...(await this.instances(series, ids)));
    return { instances, whole: true };
  }

  private async instanceIds({ key }: IndexedSeries): Promise<string[]> {
    return (await this.orthanc.describe("series", [key], Series))[0]?.Instances ?? [];
  }

  private async instances(
    { studyKey, studyUid, seriesUid, modality }: IndexedSeries,
    ids: string[],
  ): Promise<IndexedInstance[]> {
    const rows = await this.orthanc.describe("instances", ids, Instance);
    return rows.map(({ ID, FileUuid, FileSize, MainDicomTags: tags }) => ({
      ref: {
        key: ID,
        version: FileUuid,
        studyKey,
        studyUid,
        seriesUid,
        sopUid: tags.SOPInstanceUID,
        modality,
        size: FileSize,
      },
      instanceNumber: toInstanceNumber(tags.InstanceNumber),
      position: toPosition(tags.ImagePositionPatient.split("\\")),
    }));
  }

  private async describeKeys(keys: string[]): Promise<IndexedStudy[]> {
    const studies = await this.orthanc.describe("studies", keys, Study);
    const uids = new Map(
      studies.map(({ ID, MainDicomTags }) => [ID, MainDicomTags.StudyInstanceUID]),
    );
    const byStudy = new Map(studies.map(({ ID }): [string, IndexedSeries[]] => [ID, []]));
    for (const ids of batches(studies.flatMap((study) => study.Series).sort(), SERIES_BATCH)) {
      for (const {
        ID,
        ParentStudy,
        LastUpdate,
        MainDicomTags,
        Instances,
      } of await this.orthanc.describe("series", ids, Series)) {
        byStudy.get(ParentStudy)?.push({
          key: ID,
          studyKey: ParentStudy,
          studyUid: uids.get(ParentStudy) ?? "",
          seriesUid: MainDicomTags.SeriesInstanceUID,
          modality: MainDicomTags.Modality,
          count: Instances.length,
          version: `${Instances.length} ${LastUpdate}`,
        });
      }
    }
    return [...byStudy].map(([studyKey, series]) => {
      // Our own Structured Reports must not look like a change.
      const content = series
        .filter(({ modality }) => modality !== "SR")
        .map(({ key, version }) => key + version);
      return {
        studyKey,
        studyUid: uids.get(studyKey) ?? "",
        version: hash("sha256", content.sort().join(), "base64url"),
        series,
      };
    });
  }
}
