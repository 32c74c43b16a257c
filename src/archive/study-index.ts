// The interface through which a comparison finds studies, series and instances. It opens no file.
import type { Vector3 } from "../geometry/matrix3";
import type { InstanceRef } from "./archive";

/** It names no patient, so it may be stored and sent. */
export interface StudyRef {
  studyKey: string;
  studyUid: string;
}

export interface IndexedSeries extends StudyRef {
  key: string;
  seriesUid: string;
  modality: string;
  /** How many instances it has, where the archive tells. */
  count: number | undefined;
  /** Changes with the number of its instances, at least. Undefined where the archive gives no count. */
  version: string | undefined;
}

export interface IndexedStudy extends StudyRef {
  /** Changes when its content does. */
  version: string;
  series: IndexedSeries[];
}

export interface IndexedInstance {
  ref: InstanceRef;
  instanceNumber?: number;
  /** Image Position (Patient), where the index has it. */
  position?: Vector3;
}

export interface PatientStudies {
  /** Empty if the study has been deleted. */
  studies: IndexedStudy[];
  /** Why other studies of the patient may be missing, as a sentence. */
  gap?: string;
}

export type UidLevel = "study" | "series" | "instance";

export interface Location extends StudyRef {
  /** Absent where a study was looked for. */
  seriesUid?: string;
}

/** Every method may throw an ArchiveError. No Patient ID leaves it. */
export interface StudyIndex {
  /** How many studies without a finding may be checked for deletions in one round. */
  readonly routineChecks: number;
  /** How long a round may go on checking studies behind findings, after its first batch of them. */
  readonly furtherChecksMs: number;
  /** Whether the feed of this source hears of every new instance within a moment. */
  readonly hearsOfArrivals: boolean;
  /** Whether a series gets a new version when one of its instances is overwritten. */
  readonly showsOverwrites: boolean;
  /** The study, and the others with its Patient ID. */
  studiesOfPatient(study: StudyRef): Promise<PatientStudies>;
  /** Those that have been deleted are left out. */
  describe(studies: StudyRef[]): Promise<IndexedStudy[]>;
  /** Where a UID is stored. Undefined if the archive does not take this search. */
  locate(level: UidLevel, uid: string): Promise<Location[] | undefined>;
  firstInstance(series: IndexedSeries): Promise<InstanceRef | undefined>;
  instancesOf(series: IndexedSeries): Promise<{ instances: IndexedInstance[]; whole: boolean }>;
  /**
   * Where listing costs much: the first, middle and last instance of a long series that seems to be
   * numbered from 1 to its count. Undefined for any other series.
   */
  sampleOf?(
    series: IndexedSeries,
  ): Promise<{ instances: IndexedInstance[]; count: number } | undefined>;
}

/** More than this is a phantom's or a placeholder's ID, not one person's. */
export const MOST_STUDIES = 500;
export const TOO_MANY_STUDIES = `The Patient ID has more than ${MOST_STUDIES} studies, so its other studies were not compared.`;

export function toPosition(values: unknown[]): Vector3 | undefined {
  const [x = NaN, y = NaN, z = NaN] = values.map((value) =>
    value === "" ? NaN : Number(value ?? NaN),
  );
  return values.length === 3 && [x, y, z].every(Number.isFinite) ? [x, y, z] : undefined;
}

export function toInstanceNumber(text: string): number | undefined {
  return /^\s*[+-]?\d+\s*$/.test(text) ? Number(text) : undefined;
}
