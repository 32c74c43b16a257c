// The interface of an archive, as the workers use it, and the name of one stored instance.
import type { DataSet, Selection } from "../dicom/data-set";
import type { Reading } from "../dicom/read";
import { ReadError } from "../dicom/read-error";
import { ArchiveError } from "./archive-error";

export const ORTHANC_WEB_PATH = "/dicom-web";
/** The DICOMweb root below the base URL. */
export type WebPath = "" | typeof ORTHANC_WEB_PATH;

/** The operator's word on requests for the metadata of a whole series or study. */
export const SERIES_METADATA_CHOICES = ["auto", "allow", "forbid"] as const;
export type SeriesMetadataChoice = (typeof SERIES_METADATA_CHOICES)[number];

/** How an archive is spoken to. */
export interface Endpoint {
  /** The name of a source. */
  source: string;
  webPath: WebPath;
}

/** Names one stored instance. It travels through the ledger and Redis, so it names no patient. */
export interface InstanceRef {
  /** The archive's own identity for it: Orthanc's id, else its three UIDs. */
  key: string;
  /** Changes when the instance is overwritten; "" where the archive does not tell. */
  version: string;
  studyKey: string;
  studyUid: string;
  seriesUid: string;
  sopUid: string;
  modality: string;
  size?: number;
  pixelDataOffset?: number;
  /** When the archive received it, by the archive's clock. Version 0.1 did not keep it. */
  receivedAt?: string;
  /** The key of the instance that the archive made this one from, where it tells. */
  copiedFrom?: string;
}

/** Reads the whole series of an instance in one request. */
export interface SeriesReader {
  /** Fails at an instance that has more than `mostBytes` of pixels. */
  readBytes(ref: InstanceRef, mostBytes: number, take: (reading: Reading) => void): Promise<void>;
  /** False if the metadata may not be asked for, or is abridged. What `take` got is then void. */
  readMetadata(
    ref: InstanceRef,
    choice: SeriesMetadataChoice,
    take: (row: Record<string, unknown>, seemsWhole: boolean) => void,
  ): Promise<boolean>;
}

/** What workers need from an archive. Every method may throw an ArchiveError. */
export interface Archive {
  urlOf(ref: InstanceRef): string;
  /** Reads the stored bytes, up to Pixel Data. */
  read(ref: InstanceRef, selection: Selection): Promise<Reading>;
  /** All the stored bytes, pixels too. Read them to their end, or leave the loop. */
  open(ref: InstanceRef): Promise<AsyncIterable<Uint8Array>>;
  /** The instance's metadata, or undefined where its bytes are as cheap to get. */
  metadata(ref: InstanceRef): Promise<Record<string, unknown> | undefined>;
  readonly series?: SeriesReader;
  /** Empties the fields that the other methods do not use, because hundreds of refs share a job. */
  shorten?(ref: InstanceRef): InstanceRef;
  /** Those that the archive no longer holds. */
  missing(refs: InstanceRef[]): Promise<InstanceRef[]>;
  /** The most refs to give `missing` at a time. */
  readonly presenceBatch: number;
  ping(): Promise<void>;
}

/** An archive stores only DICOM, so anything else came from something in between. */
export function storedReading([reading]: Reading[]): DataSet | ReadError {
  if (reading && !(reading instanceof ReadError && reading.code === "not-dicom")) return reading;
  throw new ArchiveError("bad_reply", "the archive sent something that is not DICOM");
}
