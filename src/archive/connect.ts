import { url as parseUrl } from "../settings/parsers";
import type { Settings } from "../settings/schema";
import { UserError, messageOf } from "../support/errors";
import type { Archive, Endpoint } from "./archive";
import { ArchiveError, failedWith } from "./archive-error";
import { AzureFeed, latestChange } from "./azure-feed";
import { DicomWeb } from "./dicomweb";
import type { Feed, FeedContext } from "./feed";
import { Http } from "./http";
import { Orthanc } from "./orthanc";
import { OrthancFeed } from "./orthanc-feed";
import { QidoFeed } from "./qido-feed";

const ORTHANC_WEB_PATH = "/dicom-web";

export function httpFor(given: string, settings: Settings): Http {
  try {
    parseUrl("http", "https")(given);
  } catch (error) {
    throw new UserError(`The archive's address ${messageOf(error)}`);
  }
  const url = new URL(given.trim());
  if (url.search || url.hash)
    throw new UserError("The archive's address must be a root, with no ? or # part");
  return new Http(url, settings);
}

/** What might be at this URL, most capable first. */
function candidates({ url }: Http, source: Settings["source"]): Endpoint[] {
  const namesWebRoot = /\/dicom-web\/*$/.test(url.pathname);
  const versioned = /\/v\d+(\.[\w-]+)?(\/partitions\/[^/]+)?\/*$/.test(url.pathname);
  const all: (Endpoint | false)[] = [
    { source: "orthanc", webPath: ORTHANC_WEB_PATH },
    (versioned || source === "azure") && { source: "azure", webPath: "" },
    !namesWebRoot && { source: "qido", webPath: "" },
    { source: "qido", webPath: ORTHANC_WEB_PATH },
  ];
  return all.filter((one): one is Endpoint => one && (source === "auto" || one.source === source));
}

export function archiveAt(http: Http, { source, webPath }: Endpoint): Archive {
  return source === "orthanc" ? new Orthanc(http) : new DicomWeb(http, webPath);
}

export function feedAt(http: Http, { source, webPath }: Endpoint, context: FeedContext): Feed {
  if (source === "orthanc") return new OrthancFeed(new Orthanc(http), context);
  const web = new DicomWeb(http, webPath);
  return source === "azure" ? new AzureFeed(http, web, context) : new QidoFeed(web, context);
}

/** Finds out how to speak to the archive. Throws an ArchiveError if nothing answers as it should. */
export async function detect(http: Http, source: Settings["source"]): Promise<Endpoint> {
  const failures = new Map<Endpoint, ArchiveError>();
  const answers = async (endpoint: Endpoint): Promise<boolean> => {
    try {
      await (endpoint.source === "azure" ? latestChange(http) : archiveAt(http, endpoint).ping());
      return true;
    } catch (error) {
      if (
        !(error instanceof ArchiveError) ||
        failedWith(error, "unreachable", "timeout", "throttled")
      )
        throw error;
      failures.set(endpoint, error);
      return false;
    }
  };
  for (const endpoint of candidates(http, source)) {
    if (!(await answers(endpoint))) continue;
    // The archive may have come up between two probes, and the choice lasts as long as the ledger.
    for (const better of [...failures.keys()]) if (await answers(better)) return better;
    return endpoint;
  }
  const errors = [...failures.values()];
  const telling =
    errors.findLast((e) => failedWith(e, "server_error", "bad_reply")) ??
    errors.findLast((e) => failedWith(e, "denied"));
  if (telling) throw telling;
  const sought = {
    auto: "Orthanc and no DICOMweb root",
    orthanc: "Orthanc",
    qido: "DICOMweb root",
    azure: "Azure change feed",
  };
  throw new ArchiveError(
    "not_found",
    `there is no ${sought[source]} at this address (HTTP ${errors[0]?.status})`,
  );
}
