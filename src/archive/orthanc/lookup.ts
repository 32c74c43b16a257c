// Looks resources up in Orthanc's index: in bulk by POST, or one by one where only GET is allowed.
import { z } from "zod";
import { ArchiveError, failedWith, isRefusal, parseReply } from "../archive-error";
import type { Http } from "../http/http";

export const OrthancId = z.string().regex(/^[0-9a-f-]{1,64}$/);
export type Level = "studies" | "series" | "instances";

/** The account's rights may be widened while the service runs. */
const POST_AGAIN_AFTER_MS = 10 * 60_000;
const PARALLEL_GETS = 4;
const Resource = z.record(z.string(), z.unknown());

/** For `catch` on a read from Orthanc's own API: a refusal gains the way around it. */
export function suggestQido(error: unknown): never {
  if (!isRefusal(error)) throw error;
  const message = `${error.message}. Widen the account's rights, or use --source qido, which needs only /dicom-web`;
  throw new ArchiveError(error.outcome, message, error.status);
}

export class OrthancLookup {
  private refusedUntil = 0;

  constructor(private readonly http: Http) {}

  get getOnly(): boolean {
    return Date.now() < this.refusedUntil;
  }

  get(path: string): Promise<unknown> {
    return this.http.json(path).catch(suggestQido);
  }

  /** Undefined if the account, or a gateway, does not let POST through. */
  async post(path: string, query: object): Promise<unknown> {
    if (this.getOnly) return undefined;
    try {
      return await this.http.json(path, query);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      // If GET fails too, the archive is away, and that says nothing about POST.
      await this.http.json("/system");
      this.refusedUntil = Date.now() + POST_AGAIN_AFTER_MS;
      return undefined;
    }
  }

  /** Resources that have been deleted are left out. */
  async describe(level: Level, ids: string[], metadata: boolean): Promise<unknown> {
    const bulk = await this.post("/tools/bulk-content", { Resources: ids, Metadata: metadata });
    if (bulk !== undefined) return bulk;
    const rows = await this.getEach(level, ids, metadata);
    const absent = ids.filter((id) => !rows.has(id));
    if (absent.length === 0) return [...rows.values()];
    // A gateway also says 404, so a deletion is believed only once the route has been seen to work.
    await this.proveRoute(level, metadata, [...rows.keys()][0]);
    return [...rows.values(), ...(await this.getEach(level, absent, metadata)).values()];
  }

  private async getOne(level: Level, id: string, metadata: boolean): Promise<object> {
    const row = parseReply(Resource, await this.get(`/${level}/${id}`));
    return metadata ? { ...row, Metadata: await this.get(`/${level}/${id}/metadata?expand`) } : row;
  }

  private async getEach(
    level: Level,
    ids: string[],
    metadata: boolean,
  ): Promise<Map<string, object>> {
    const rows = new Map<string, object>();
    for (let i = 0; i < ids.length; i += PARALLEL_GETS) {
      await Promise.all(
        ids.slice(i, i + PARALLEL_GETS).map(async (id) => {
          try {
            rows.set(id, await this.getOne(level, id, metadata));
          } catch (error) {
            if (!failedWith(error, "not_found")) throw error;
          }
        }),
      );
    }
    return rows;
  }

  /** Throws unless a resource that exists can be read. An empty archive needs no such proof. */
  private async proveRoute(level: Level, metadata: boolean, known?: string): Promise<void> {
    const [id] = known
      ? [known]
      : parseReply(z.array(OrthancId), await this.get(`/${level}?since=0&limit=1`));
    if (id) await this.getOne(level, id, metadata);
  }
}
