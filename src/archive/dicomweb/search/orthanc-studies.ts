// Orthanc's own count and list of studies. Its limits on searches apply to neither.
import { z } from "zod";
import type { Http } from "../../http/http";
import { OptionalOrthancApi } from "../orthanc-api";

const PAGE_STUDIES = 100;

const Statistics = z.object({ CountStudies: z.number() });
const Studies = z.array(
  z.object({
    MainDicomTags: z.object({ StudyInstanceUID: z.string(), StudyDate: z.string().catch("") }),
  }),
);

/** Often only the DICOMweb root can be reached. Then every answer is undefined. */
export class OrthancStudies {
  private readonly api: OptionalOrthancApi;

  constructor(http: Http) {
    this.api = new OptionalOrthancApi(http);
  }

  async count(): Promise<number | undefined> {
    return (await this.api.get("/statistics", Statistics))?.CountStudies;
  }

  async page(offset: number): Promise<{ uid: string; date: string }[] | undefined> {
    const studies = await this.api.get(
      `/studies?expand&since=${offset}&limit=${PAGE_STUDIES}`,
      Studies,
    );
    return studies?.map(({ MainDicomTags: tags }) => ({
      uid: tags.StudyInstanceUID,
      date: tags.StudyDate,
    }));
  }
}
