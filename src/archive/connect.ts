// Finds out which source an address offers, and makes its client and its feed.
import type { Settings } from "../settings/schema";
import { parseAddress } from "./http/address";
import type { Archive, Endpoint } from "./archive";
import { ArchiveError, failedWith } from "./archive-error";
import { AzureFeed, latestChange } from "./azure/feed";
import { DicomWeb } from "./dicomweb/dicomweb";
import type { Feed, FeedContext } from "./feed";
import { Http } from "./http/http";
import { Orthanc } from "./orthanc/orthanc";
import { OrthancFeed } from "./orthanc/feed";
import { suggestQido } from "./orthanc/lookup";
import { Probe, choose, mayPass } from "./probe";
import { QidoFeed } from "./dicomweb/feed";

const ORTHANC_WEB_PATH = "/dicom-web";
/** How long a busy Orthanc is waited for while DICOMweb answers. A ledger keeps the choice. */
const LEDGER_PATIENCE_MS = 10_000;
/** The same for a command that keeps nothing. */
export const ONE_RUN_PATIENCE_MS = 2000;

export function httpFor(given: string, settings: Settings): Http {
  return new Http(parseAddress(given), settings);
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

function ping(http: Http, endpoint: Endpoint): Promise<unknown> {
  return endpoint.source === "azure" ? latestChange(http) : archiveAt(http, endpoint).ping();
}

/** The failure that says most, when no candidate has answered. */
function mostTelling(errors: Error[], source: Settings["source"]): Error {
  const last = errors.at(-1);
  const telling =
    errors.find((e) => !(e instanceof ArchiveError)) ??
    // Whatever a gateway does elsewhere, its DICOMweb root has asked for other credentials.
    (failedWith(last, "denied") && last.status === 401 ? last : undefined) ??
    errors.findLast(mayPass) ??
    errors.findLast((e) => failedWith(e, "bad_reply")) ??
    errors.findLast((e) => failedWith(e, "denied"));
  if (telling) return telling;
  const status = errors.find((e) => e instanceof ArchiveError)?.status;
  const sought = {
    auto: "Orthanc and no DICOMweb root",
    orthanc: "Orthanc",
    qido: "DICOMweb root",
    azure: "Azure change feed",
  };
  return new ArchiveError(
    "not_found",
    `there is no ${sought[source]} at this address (HTTP ${status})`,
  );
}

/** Finds out how to speak to the archive. Throws an ArchiveError if nothing answers as it should. */
export async function detect(
  http: Http,
  source: Settings["source"],
  patienceMs = LEDGER_PATIENCE_MS,
): Promise<Endpoint> {
  const probes = candidates(http, source).map(
    (endpoint) => new Probe(endpoint, http, (own) => ping(own, endpoint)),
  );
  try {
    const chosen = await choose(probes, http, patienceMs);
    if (chosen) return chosen.endpoint;
    const error = mostTelling(
      probes.flatMap((probe) => probe.error ?? []),
      source,
    );
    if (source === "orthanc" && failedWith(error, "denied") && error.status === 403)
      suggestQido(error);
    throw error;
  } finally {
    for (const probe of probes) probe.close();
  }
}
