// Reads instances through Orthanc's own REST API.
import { z } from "zod";
import type { Selection } from "../../dicom/data-set";
import { readBytes, readStream } from "../../dicom/read";
import type { Reading } from "../../dicom/read";
import { ReadError } from "../../dicom/read-error";
import { isRecord } from "../../support/text";
import { storedReading } from "../archive";
import type { Archive, InstanceRef } from "../archive";
import { ArchiveError, failedWith, parseReply } from "../archive-error";
import type { Http } from "../http/http";
import { OrthancId, OrthancLookup, suggestQido } from "./lookup";
import type { Level } from "./lookup";
import { DRAIN_BYTES, chunksOf, declaredLength, readAll } from "../http/transport";

export { OrthancId };

const System = z.object({
  ApiVersion: z.number(),
  Version: z.string(),
  HasLabels: z.boolean().default(false),
  StorageCompression: z.boolean().default(false),
  UserMetadata: z.record(z.string(), z.number()).catch({}),
  /** In MB; 0 for no cap. Orthanc 1.10 does not tell. */
  MaximumStorageSize: z.number().optional().catch(undefined),
  /** 0 for no cap. */
  MaximumPatientCount: z.number().optional().catch(undefined),
  ReadOnly: z.boolean().catch(false),
  /** False where a second copy of an instance is ignored. Orthanc 1.10 does not tell. */
  OverwriteInstances: z.unknown().optional(),
});
export type OrthancSystem = z.infer<typeof System>;

/** From 1.12.5, an attachment can be fetched in part. */
const RANGE_API_VERSION = 26;
const PIXEL_DATA_HEADER_BYTES = 12;
const SYSTEM_LIFE_MS = 60_000;
const PRESENCE_BATCH = { post: 500, get: 50 };
const UNUSED_FIELDS = {
  version: "",
  studyKey: "",
  studyUid: "",
  seriesUid: "",
  sopUid: "",
  modality: "",
};

/** Orthanc's own REST API. */
export class Orthanc implements Archive {
  readonly lookup: OrthancLookup;
  private known: { system: OrthancSystem; until: number } | undefined;

  constructor(readonly http: Http) {
    this.lookup = new OrthancLookup(http);
  }

  get presenceBatch(): number {
    return PRESENCE_BATCH[this.lookup.getOnly ? "get" : "post"];
  }

  async system(): Promise<OrthancSystem> {
    if (this.known && Date.now() < this.known.until) return this.known.system;
    const system = parseReply(System, await this.http.json("/system"));
    this.known = { system, until: Date.now() + SYSTEM_LIFE_MS };
    return system;
  }

  async ping(): Promise<void> {
    this.known = undefined;
    await this.system();
  }

  /** From the index alone. Resources that have been deleted are left out. */
  async describe<T>(
    level: Level,
    ids: string[],
    schema: z.ZodType<T>,
    metadata = false,
  ): Promise<T[]> {
    if (ids.length === 0) return [];
    return parseReply(
      z.array(schema),
      await this.lookup.describe(level, [...new Set(ids)], metadata),
    );
  }

  /** A ref whose key is its study's stands for the study. */
  async missing(refs: InstanceRef[]): Promise<InstanceRef[]> {
    const keys = (ofStudies: boolean): string[] =>
      refs.filter((ref) => (ref.key === ref.studyKey) === ofStudies).map((ref) => ref.key);
    const Row = z.object({ ID: OrthancId });
    const rows = [
      ...(await this.describe("instances", keys(false), Row)),
      ...(await this.describe("studies", keys(true), Row)),
    ];
    const present = new Set(rows.map((row) => row.ID));
    return refs.filter((ref) => !present.has(ref.key));
  }

  shorten({ key, size, pixelDataOffset }: InstanceRef): InstanceRef {
    return { key, size, pixelDataOffset, ...UNUSED_FIELDS };
  }

  urlOf(ref: InstanceRef): string {
    return `${this.http.base}/instances/${ref.key}`;
  }

  async read(ref: InstanceRef, selection: Selection): Promise<Reading> {
    if (await this.canReadHeader(ref)) {
      const header = await this.readHeader(ref, selection);
      if (header) return header;
    }
    return this.readFile(ref, selection).catch((error: unknown) => {
      // A file that is lost is lost to DICOMweb too.
      if (failedWith(error, "not_found")) throw error;
      return suggestQido(error);
    });
  }

  open(ref: InstanceRef): Promise<AsyncIterable<Uint8Array>> {
    return this.http.request({ path: `/instances/${ref.key}/file` }, (reply) =>
      Promise.resolve(chunksOf(reply)),
    );
  }

  private readFile(ref: InstanceRef, selection: Selection): Promise<Reading> {
    return this.http.request({ path: `/instances/${ref.key}/file` }, async (reply) => {
      const length = declaredLength(reply);
      let received = 0;
      let ended = false;
      async function* counted(): AsyncGenerator<Buffer> {
        for await (const chunk of chunksOf(reply)) {
          received += chunk.length;
          yield chunk;
        }
        ended = true;
      }
      let readings: Reading[];
      if (length <= DRAIN_BYTES) {
        readings = readBytes(await readAll(reply, DRAIN_BYTES), selection);
        [received, ended] = [length, true];
      } else {
        readings = await readStream(counted(), selection);
      }
      // A proxy can pass on a cut body as if it were whole.
      if (ended && received < (ref.size ?? 0)) {
        throw new ArchiveError(
          "bad_reply",
          `the archive sent ${received} of the instance's ${ref.size} bytes`,
        );
      }
      return storedReading(readings);
    });
  }

  async metadata(ref: InstanceRef): Promise<Record<string, unknown> | undefined> {
    // Asked for the tags of an instance without this offset, Orthanc may store a copy of its
    // header, and a full Orthanc deletes patients to make room for that.
    if (!ref.pixelDataOffset) return undefined;
    const pixelBytes = (ref.size ?? Infinity) - ref.pixelDataOffset;
    if (pixelBytes <= DRAIN_BYTES || (await this.canReadHeader(ref))) return undefined;
    const tags = await this.http.json(`/instances/${ref.key}/tags?short`);
    return isRecord(tags) ? tags : undefined;
  }

  private async canReadHeader({ size = 0, pixelDataOffset }: InstanceRef): Promise<boolean> {
    if (!pixelDataOffset || size - pixelDataOffset <= DRAIN_BYTES / 8) return false;
    const { ApiVersion, StorageCompression } = await this.system();
    return ApiVersion >= RANGE_API_VERSION && !StorageCompression;
  }

  /** Undefined unless the range proves to end at Pixel Data; the whole file then decides. */
  private async readHeader(ref: InstanceRef, selection: Selection): Promise<Reading | undefined> {
    const last = (ref.pixelDataOffset ?? 0) + PIXEL_DATA_HEADER_BYTES - 1;
    const request = {
      path: `/instances/${ref.key}/attachments/dicom/data`,
      headers: { range: `bytes=0-${last}` },
    };
    try {
      const [reading] = await this.http.request(request, async (reply) =>
        declaredLength(reply) <= DRAIN_BYTES
          ? readBytes(await readAll(reply, DRAIN_BYTES), selection)
          : readStream(chunksOf(reply), selection),
      );
      return reading instanceof ReadError || !reading?.reachedPixelData ? undefined : reading;
    } catch (error) {
      if (failedWith(error, "not_found", "denied", "refused", "server_error")) return undefined;
      throw error;
    }
  }
}
