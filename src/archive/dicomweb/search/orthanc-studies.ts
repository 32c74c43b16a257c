// Orthanc's own count and list of studies. Its limits on searches apply to neither.
import { z } from "zod";
import { ArchiveError, parseReply } from "../../archive-error";
import { parseJson } from "../../http/http";
import type { Http } from "../../http/http";

const PAGE_STUDIES = 100;
/** Requests outside the DICOMweb root may upset a gateway, so a failed one is not soon repeated. */
const PAUSE_AFTER_FAILURE_MS = 3600_000;

const Statistics = z.object({ CountStudies: z.number() });
const Studies = z.array(
  z.object({
    MainDicomTags: z.object({ StudyInstanceUID: z.string(), StudyDate: z.string().catch("") }),
  }),
);

/** Often only the DICOMweb root can be reached. Then every answer is undefined. */
export class OrthancStudies {
  private pausedUntil = 0;

  constructor(private readonly http: Http) {}

  async count(): Promise<number | undefined> {
    return (await this.get("/statistics", Statistics))?.CountStudies;
  }

  async page(offset: number): Promise<{ uid: string; date: string }[] | undefined> {
    const studies = await this.get(
      `/studies?expand&since=${offset}&limit=${PAGE_STUDIES}`,
      Studies,
    );
    return studies?.map(({ MainDicomTags: tags }) => ({
      uid: tags.StudyInstanceUID,
      date: tags.StudyDate,
    }));
  }

  private async get<T>(path: string, schema: z.ZodType<T>): Promise<T | undefined> {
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
