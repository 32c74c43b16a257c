import { z } from "zod";
import type { Selection } from "../dicom/data-set";
import { readStream } from "../dicom/read";
import type { Reading } from "../dicom/read";
import { Tag, tagKey } from "../dicom/tags";
import { MultipartError, boundaryOf, firstPart } from "../support/multipart";
import { clip, isRecord, trim } from "../support/text";
import { storedReading } from "./archive";
import type { Archive, InstanceRef } from "./archive";
import { ArchiveError, failedWith, parseReply } from "./archive-error";
import { callDicomWeb } from "./dicomweb-client";
import { parseJson } from "./http";
import type { Http } from "./http";
import { chunksOf } from "./transport";

export type Row = Record<string, unknown>;
export type Query = Record<string, string | number>;

export interface Search {
  level: "studies" | "series" | "instances";
  studyUid?: string;
  seriesUid?: string;
  query?: Query;
}

const Rows = z.array(z.custom<Row>(isRecord));
const CALLS = {
  studies: "searchForStudies",
  series: "searchForSeries",
  instances: "searchForInstances",
} as const;
const STORED_SYNTAX = 'multipart/related; type="application/dicom"; transfer-syntax=*';

export function valuesOf(row: unknown, tag: number): unknown[] {
  const attribute = isRecord(row) ? row[tagKey(tag)] : undefined;
  return isRecord(attribute) && Array.isArray(attribute.Value) ? attribute.Value : [];
}

export function textIn(row: unknown, tag: number): string {
  const [value] = valuesOf(row, tag);
  return typeof value === "string" || typeof value === "number"
    ? clip(trim(`${value}`, " \0"), 128)
    : "";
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

/** Standard DICOMweb (PS3.18). */
export class DicomWeb implements Archive {
  readonly presenceBatch = 50;

  constructor(
    private readonly http: Http,
    private readonly webPath: string,
  ) {}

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
    await this.search({ level: "studies", query: { limit: 1 } });
  }

  async holds({
    studyUid,
    seriesUid,
    sopUid,
  }: Pick<InstanceRef, "studyUid" | "seriesUid" | "sopUid">): Promise<boolean> {
    try {
      return (
        (
          await this.search({
            level: "instances",
            studyUid,
            seriesUid,
            query: { SOPInstanceUID: sopUid },
          })
        ).length > 0
      );
    } catch (error) {
      if (!failedWith(error, "not_found")) throw error;
      // A gateway that has lost its route says 404 to everything.
      await this.ping();
      return false;
    }
  }

  async missing(refs: InstanceRef[]): Promise<InstanceRef[]> {
    const missing: InstanceRef[] = [];
    for (const ref of refs) if (!(await this.holds(ref))) missing.push(ref);
    return missing;
  }

  urlOf(ref: InstanceRef): string {
    return this.http.base + this.pathOf(ref);
  }

  async read(ref: InstanceRef, selection: Selection): Promise<Reading> {
    this.assertAddressable(ref);
    return this.http.request(
      { path: this.pathOf(ref), headers: { accept: STORED_SYNTAX } },
      async (reply) => {
        const boundary = boundaryOf(reply.headers["content-type"] ?? "");
        try {
          const bytes = boundary ? firstPart(chunksOf(reply), boundary) : chunksOf(reply);
          return storedReading(await readStream(bytes, selection));
        } catch (error) {
          throw error instanceof MultipartError
            ? new ArchiveError("bad_reply", error.message)
            : error;
        }
      },
    );
  }

  /** Instance by instance, because Orthanc can be set to thin out a series' metadata. */
  async metadata(ref: InstanceRef): Promise<Row | undefined> {
    this.assertAddressable(ref);
    const { body } = await callDicomWeb(this.http, this.webPath, "retrieveInstanceMetadata", {
      studyInstanceUID: encode(ref.studyUid),
      seriesInstanceUID: encode(ref.seriesUid),
      sopInstanceUID: encode(ref.sopUid),
    });
    const [row] = parseReply(Rows, [parseJson(body)].flat());
    return textIn(row, Tag.SOPInstanceUID) === ref.sopUid ? row : undefined;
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

  private pathOf({ studyUid, seriesUid, sopUid }: InstanceRef): string {
    return `${this.webPath}/studies/${encode(studyUid)}/series/${encode(seriesUid)}/instances/${encode(sopUid)}`;
  }

  private assertAddressable({ studyUid, seriesUid, sopUid }: InstanceRef): void {
    if ([studyUid, seriesUid, sopUid].every(fitsPath)) return;
    throw new ArchiveError(
      "refused",
      "one of its UIDs is not a UID, and cannot be put in a request path",
    );
  }
}
