// Asks Orthanc's own API, which may or may not be reachable beside its DICOMweb root.
import type { z } from "zod";
import { ArchiveError, parseReply } from "../archive-error";
import { parseJson } from "../http/http";
import type { Http } from "../http/http";

/** Requests outside the DICOMweb root may upset a gateway, so a failed one is not soon repeated. */
const PAUSE_AFTER_FAILURE_MS = 3600_000;

export class OptionalOrthancApi {
  private pausedUntil = 0;

  constructor(private readonly http: Http) {}

  /** Undefined if there is no such answer. */
  async get<T>(path: string, schema: z.ZodType<T>): Promise<T | undefined> {
    if (Date.now() < this.pausedUntil) return undefined;
    try {
      // These statuses are taken as they come, or a gateway's 503 would hold back every request.
      const { status, body } = await this.http.fetch({ path, expect: [401, 403, 404, 503] });
      if (status < 300) return parseReply(schema, parseJson(body));
    } catch (error) {
      if (!(error instanceof ArchiveError)) throw error;
    }
    this.pausedUntil = Date.now() + PAUSE_AFTER_FAILURE_MS;
    return undefined;
  }
}
