// The standard DICOMweb requests (PS3.18): search, retrieve, metadata and store.
import { z } from "zod";
import type { Selection } from "../../dicom/data-set";
import type { Reading } from "../../dicom/read";
import { Tag, tagKey } from "../../dicom/tags";
import { clip, isRecord, trim } from "../../support/text";
import type { Archive, InstanceRef, SeriesMetadataChoice } from "../archive";
import { ArchiveError, failedWith, parseReply } from "../archive-error";
import { valuesIn } from "./attribute";
import { callDicomWeb } from "./client";
import { parseJson } from "../http/http";
import type { Http } from "../http/http";
import { OrthancStudies } from "./search/orthanc-studies";
import { InstanceRetrieval } from "./retrieval";
import { identityRow } from "./series/identity";
import { MetadataGuard } from "./series/metadata-guard";
import { DicomWebSeries } from "./series/reader";
import { streamBytes, streamMetadata } from "./series/streams";

export type Row = Record<string, unknown>;
export type Query = Record<string, string | number>;

export type Level = "studies" | "series" | "instances";

export interface Search {
  level: Level;
  studyUid?: string;
  seriesUid?: string;
  query?: Query;
}

type Uids = Pick<InstanceRef, "studyUid" | "seriesUid" | "sopUid">;

export const NUMBER_OF_STUDY_RELATED_SERIES = 0x00201206;

const Rows = z.array(z.custom<Row>(isRecord));
const CALLS = {
  studies: "searchForStudies",
  series: "searchForSeries",
  instances: "searchForInstances",
} as const;

/** dcm4chee answers 413 when a search has too many matches, whatever its `limit` is. */
export function isTooLarge(error: unknown): boolean {
  return error instanceof ArchiveError && error.status === 413;
}

export function valuesOf(row: unknown, tag: number): unknown[] {
  return valuesIn(isRecord(row) ? row[tagKey(tag)] : undefined);
}

export function textIn(row: unknown, tag: number): string {
  const [value] = valuesOf(row, tag);
  return typeof value === "string" || typeof value === "number"
    ? clip(trim(`${value}`, " \0"), 128)
    : "";
}

export function countIn(row: Row, tag: number): number | null {
  return Number(textIn(row, tag)) || null;
}

export function attributesIn(row: Row, tags: number[]): Row {
  return Object.fromEntries(tags.map(tagKey).map((key) => [key, row[key]]));
}

export function refOf(
  studyUid: string,
  seriesUid: string,
  sopUid: string,
  modality: string,
): InstanceRef {
  const key = [studyUid, seriesUid, sopUid].map(encode).join("/");
  return { key, version: "", studyKey: studyUid, studyUid, seriesUid, sopUid, modality };
}

function encode(uid: string): string {
  return encodeURIComponent(Buffer.from(uid).toString());
}

/** Some servers decode a path before they resolve it, so encoding does not make `../` safe. */
function fitsPath(uid: string): boolean {
  return !/[/\\%;\p{Cc}]|^[. ]*$/u.test(uid);
}

function assertAddressable(...uids: string[]): void {
  if (uids.every(fitsPath)) return;
  throw new ArchiveError(
    "refused",
    "one of its UIDs is not a UID, and cannot be put in a request path",
  );
}

export class DicomWeb implements Archive {
  readonly presenceBatch = 50;
  /** Set where the DICOMweb root has the name that Orthanc gives it. */
  readonly orthancStudies: OrthancStudies | undefined;
  readonly series: DicomWebSeries;
  private readonly guard: MetadataGuard;
  private readonly retrieval: InstanceRetrieval;

  constructor(
    private readonly http: Http,
    private readonly webPath: string,
  ) {
    this.orthancStudies = webPath === "" ? undefined : new OrthancStudies(http);
    this.guard = new MetadataGuard(http, webPath);
    this.retrieval = new InstanceRetrieval(http);
    this.series = new DicomWebSeries(http, this.guard, {
      seriesPathOf: ({ studyUid, seriesUid }) => this.pathOfAll(studyUid, seriesUid),
      instancePathOf: (ref) => {
        assertAddressable(ref.studyUid, ref.seriesUid, ref.sopUid);
        return this.pathOf(ref);
      },
      instanceMetadata: (ref) => this.metadata(ref),
    });
  }

  async search({ level, studyUid, seriesUid, query }: Search): Promise<Row[]> {
    const parents = [studyUid, seriesUid].filter((uid) => uid !== undefined);
    const options = parents.every(fitsPath)
      ? {
          ...(studyUid && { studyInstanceUID: encode(studyUid) }),
          ...(seriesUid && { seriesInstanceUID: encode(seriesUid) }),
          queryParams: { ...query },
        }
      : {
          queryParams: {
            ...query,
            StudyInstanceUID: studyUid,
            ...(seriesUid && { SeriesInstanceUID: seriesUid }),
          },
        };
    const { status, body } = await callDicomWeb(this.http, this.webPath, CALLS[level], options);
    return status === 204 ? [] : parseReply(Rows, parseJson(body));
  }

  async ping(): Promise<void> {
    try {
      await this.search({ level: "studies", query: { limit: 1 } });
    } catch (error) {
      // Only a search service that works can tell that there are too many matches.
      if (!isTooLarge(error)) throw error;
    }
  }

  async holds({ studyUid, seriesUid, sopUid }: Uids): Promise<boolean> {
    const query = { SOPInstanceUID: sopUid };
    try {
      try {
        return (await this.search({ level: "instances", studyUid, seriesUid, query })).length > 0;
      } catch (error) {
        if (!isTooLarge(error)) throw error;
        // No search is narrower, so the instance is asked for by its address.
        return (await this.metadata({ studyUid, seriesUid, sopUid })) !== undefined;
      }
    } catch (error) {
      if (!failedWith(error, "not_found")) throw error;
      // A gateway that has lost its route says 404 to everything.
      await this.ping();
      return false;
    }
  }

  async missing(refs: InstanceRef[]): Promise<InstanceRef[]> {
    const missing: InstanceRef[] = [];
    for (const ref of refs) {
      try {
        if (!(await this.holds(ref))) missing.push(ref);
      } catch (error) {
        if (!failedWith(error, "server_error")) throw error;
        // While the archive works, one search that fails must not hide the deletion of the others.
        await this.ping();
      }
    }
    return missing;
  }

  urlOf(ref: InstanceRef): string {
    return this.http.base + this.pathOf(ref);
  }

  async read(ref: InstanceRef, selection: Selection): Promise<Reading> {
    assertAddressable(ref.studyUid, ref.seriesUid, ref.sopUid);
    return this.retrieval.read(this.pathOf(ref), selection);
  }

  async open(ref: InstanceRef): Promise<AsyncIterable<Uint8Array>> {
    assertAddressable(ref.studyUid, ref.seriesUid, ref.sopUid);
    return this.retrieval.open(this.pathOf(ref));
  }

  /** Orthanc never abridges this, and never answers it from a cache. */
  async metadata(ref: Uids): Promise<Row | undefined> {
    assertAddressable(ref.studyUid, ref.seriesUid, ref.sopUid);
    const { body } = await callDicomWeb(this.http, this.webPath, "retrieveInstanceMetadata", {
      studyInstanceUID: encode(ref.studyUid),
      seriesInstanceUID: encode(ref.seriesUid),
      sopInstanceUID: encode(ref.sopUid),
    });
    const [row] = parseReply(Rows, [parseJson(body)].flat());
    return textIn(row, Tag.SOPInstanceUID) === ref.sopUid ? row : undefined;
  }

  /** The identity of every instance of a study or a series: from its metadata where that is safe. */
  async attributesOfAll(
    { studyUid, seriesUid }: { studyUid: string; seriesUid?: string },
    tags: number[],
    choice: SeriesMetadataChoice = "auto",
  ): Promise<Row[]> {
    const path = this.pathOfAll(studyUid, seriesUid);
    const format = await this.guard.formatFor(choice, path);
    const rows: Row[] = [];
    const take = (row: Row): void => void rows.push(attributesIn(row, tags));
    if (format) await streamMetadata(this.http, path, format, take);
    else await streamBytes(this.http, path, (reading) => take(identityRow(reading)));
    return rows;
  }

  /** STOW-RS. A 409 is returned, not thrown: only its body tells a duplicate from a refusal. */
  async store(part10: Buffer): Promise<{ status: number; reply: unknown }> {
    const datasets = [new Uint8Array(part10).buffer];
    const { status, body } = await callDicomWeb(
      this.http,
      this.webPath,
      "storeInstances",
      { datasets },
      [409],
    );
    return { status, reply: body.length === 0 ? {} : [parseJson(body)].flat()[0] };
  }

  private pathOfAll(studyUid: string, seriesUid?: string): string {
    assertAddressable(studyUid, seriesUid ?? studyUid);
    const series = seriesUid ? `/series/${encode(seriesUid)}` : "";
    return `${this.webPath}/studies/${encode(studyUid)}${series}`;
  }

  private pathOf({ studyUid, seriesUid, sopUid }: InstanceRef): string {
    return `${this.webPath}/studies/${encode(studyUid)}/series/${encode(seriesUid)}/instances/${encode(sopUid)}`;
  }
}
