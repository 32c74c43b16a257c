// Finds out which source an address offers, and makes its client and its feed.
import type { Archive, Endpoint } from "./archive";
import { ArchiveError, failedWith } from "./archive-error";
import type { Feed, FeedContext } from "./feed";
import { parseAddress } from "./http/address";
import { Http } from "./http/http";
import type { HttpOptions } from "./http/options";
import { Probe, choose, mayBeTemporary } from "./probe";
import { SOURCES, sourceNamed } from "./sources";
import type { StudyIndex } from "./study-index";

/** How long a busy Orthanc is waited for while DICOMweb answers. A ledger keeps the choice. */
const LEDGER_WAIT_MS = 10_000;
/** The same for a command that keeps nothing. */
export const ONE_RUN_WAIT_MS = 2000;

export function httpFor(given: string, options: HttpOptions): Http {
  return new Http(parseAddress(given), options);
}

/** What might be at this URL, most capable first. */
function candidates({ url }: Http, wanted: string): Endpoint[] {
  return SOURCES.filter(({ name }) => wanted === "auto" || name === wanted).flatMap((source) =>
    source.webPathsAt(url, wanted !== "auto").map((webPath) => ({ source: source.name, webPath })),
  );
}

export function archiveAt(http: Http, { source, webPath }: Endpoint): Archive {
  return sourceNamed(source).openArchive(http, webPath);
}

export function indexAt(http: Http, { source, webPath }: Endpoint): StudyIndex {
  return sourceNamed(source).openIndex(http, webPath);
}

export function feedAt(http: Http, { source, webPath }: Endpoint, context: FeedContext): Feed {
  return sourceNamed(source).openFeed(http, webPath, context);
}

/** The failure that says most, when no candidate has answered. */
function mostInformative(errors: Error[], source: string): Error {
  const last = errors.at(-1);
  const informative =
    errors.find((e) => !(e instanceof ArchiveError)) ??
    // Whatever a gateway does elsewhere, its DICOMweb root has asked for other credentials.
    (failedWith(last, "denied") && last.status === 401 ? last : undefined) ??
    errors.findLast(mayBeTemporary) ??
    errors.findLast((e) => failedWith(e, "bad_reply")) ??
    errors.findLast((e) => failedWith(e, "denied"));
  if (informative) return informative;
  const status = errors.find((e) => e instanceof ArchiveError)?.status;
  const sought =
    source === "auto" ? "Orthanc and no DICOMweb root" : sourceNamed(source).description;
  return new ArchiveError("not_found", `there is no ${sought} at this address (HTTP ${status})`);
}

/** Finds out how to speak to the archive. Throws an ArchiveError if nothing answers as it should. */
export async function detect(
  http: Http,
  source: string,
  longestWaitMs = LEDGER_WAIT_MS,
): Promise<Endpoint> {
  const probes = candidates(http, source).map(
    (endpoint) =>
      new Probe(endpoint, http, (own) => sourceNamed(endpoint.source).ping(own, endpoint.webPath)),
  );
  try {
    const chosen = await choose(probes, http, longestWaitMs);
    if (chosen) return chosen.endpoint;
    const error = mostInformative(
      probes.flatMap((probe) => probe.error ?? []),
      source,
    );
    if (source !== "auto" && failedWith(error, "denied") && error.status === 403)
      sourceNamed(source).adviseOn?.(error);
    throw error;
  } finally {
    for (const probe of probes) probe.close();
  }
}
