// The interface of a source: one way to find and read the instances of an archive.
import type { Remark } from "../support/remark";
import type { Archive, WebPath } from "./archive";
import type { ArchiveError } from "./archive-error";
import type { Feed, FeedContext } from "./feed";
import type { Http } from "./http/http";
import type { StudyIndex } from "./study-index";

export interface Source {
  /** Its name in `--source`. Ledgers keep it, so it never changes. */
  name: string;
  /** Completes "there is no ... at this address". */
  description: string;
  /** Where to look for it at this URL, best first. `named` is true if `--source` asks for it. */
  webPathsAt(url: URL, named: boolean): WebPath[];
  /** Resolves if it is there. Throws an ArchiveError. */
  ping(http: Http, webPath: WebPath): Promise<unknown>;
  openArchive(http: Http, webPath: WebPath): Archive;
  openIndex(http: Http, webPath: WebPath): StudyIndex;
  openFeed(http: Http, webPath: WebPath, context: FeedContext): Feed;
  /** For `doctor`: sends the requests that `watch` needs beside those of a listing. */
  examine?(http: Http): Promise<Remark>;
  /** Throws the error again, with the way around it. */
  adviseOn?(error: ArchiveError): never;
}
