// Decides whether the metadata of a whole series or study may be asked for, and in which format.
//
// Orthanc's DICOMweb plugin 1.15 and later stores each JSON answer as an attachment. A full Orthanc
// deletes patients to make room for it, and a stored answer can be out of date. So only a server
// that has shown that it is not Orthanc is asked for JSON. XML is never stored.
import { z } from "zod";
import { boundaryOf } from "../../../support/multipart";
import type { SeriesMetadataChoice } from "../../archive";
import { failedWith } from "../../archive-error";
import type { Http } from "../../http/http";
import { OptionalOrthancApi } from "../orthanc-api";
import { MULTIPART_DICOM } from "../retrieval";

export type MetadataFormat = "json" | "xml";

/**
 * - `other`: two traits show that it is not Orthanc. `probably-other`: one does.
 * - `safe-orthanc`: it has no cap, or no cache. `maybe-orthanc`: any other server.
 */
type Server = "other" | "probably-other" | "safe-orthanc" | "maybe-orthanc";

const FORMATS: Record<"auto" | "allow", Partial<Record<Server, MetadataFormat>>> = {
  auto: { other: "json", "safe-orthanc": "xml" },
  allow: { other: "json", "probably-other": "json", "safe-orthanc": "xml", "maybe-orthanc": "xml" },
};

const System = z.object({
  ApiVersion: z.number(),
  MaximumStorageSize: z.number().optional(),
  MaximumPatientCount: z.number().optional(),
});
const Plugin = z.object({ Version: z.string() });
const PLUGIN_WITHOUT_CACHE = /^(0\.\d+|1\.(\d|1[0-4]))(\.\d+)?$/;
/** Orthanc joins two UUIDs. The boundary is also in the body, so a gateway leaves it alone. */
const ORTHANC_BOUNDARY = /^[\da-f-]{36}-[\da-f-]{8,}$/i;
const NO_SUCH_STUDY = "2.25.0";
const NO_CONTENT = 204;
/** An archive can be given a cap, or be replaced, while we run. */
const EVIDENCE_LIFE_MS = 60_000;

export class MetadataGuard {
  private readonly orthanc: OptionalOrthancApi | undefined;
  private known: { server: Promise<Server>; until: number } | undefined;

  constructor(
    private readonly http: Http,
    private readonly webPath: string,
  ) {
    this.orthanc = webPath === "" ? undefined : new OptionalOrthancApi(http);
  }

  /** Undefined if it must not be asked for. `samplePath` retrieves something that the archive holds. */
  async formatFor(
    choice: SeriesMetadataChoice,
    samplePath: string,
  ): Promise<MetadataFormat | undefined> {
    if (choice === "forbid") return undefined;
    if (!this.known || Date.now() >= this.known.until)
      this.known = { server: this.identify(samplePath), until: Date.now() + EVIDENCE_LIFE_MS };
    try {
      return FORMATS[choice][await this.known.server];
    } catch (error) {
      this.known = undefined;
      if (failedWith(error, "refused", "not_found", "denied", "server_error")) return undefined;
      throw error;
    }
  }

  private async identify(samplePath: string): Promise<Server> {
    const system = await this.orthanc?.get("/system", System);
    if (system) {
      if (system.MaximumStorageSize === 0 && !system.MaximumPatientCount) return "safe-orthanc";
      const plugin = await this.orthanc?.get("/plugins/dicom-web", Plugin);
      return PLUGIN_WITHOUT_CACHE.test(plugin?.Version ?? "") ? "safe-orthanc" : "maybe-orthanc";
    }
    const boundary = await this.boundaryAt(samplePath);
    if (!boundary || ORTHANC_BOUNDARY.test(boundary)) return "maybe-orthanc";
    // PS3.18 8.3.4.4.1 asks for 204 when nothing matches. Orthanc answers 200.
    const { status } = await this.http.fetch({
      path: `${this.webPath}/studies?StudyInstanceUID=${NO_SUCH_STUDY}`,
      headers: { accept: "application/dicom+json" },
    });
    return status === NO_CONTENT ? "other" : "probably-other";
  }

  private boundaryAt(path: string): Promise<string | undefined> {
    return this.http.request({ path, headers: { accept: MULTIPART_DICOM } }, (reply) => {
      reply.destroy();
      return Promise.resolve(boundaryOf(reply.headers["content-type"] ?? ""));
    });
  }
}
