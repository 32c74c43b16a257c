// The interface of a write-back: one way to write verdicts into the archive.
import type { Archive, Endpoint, InstanceRef } from "../archive/archive";
import type { Http } from "../archive/http/http";
import type { Report, Verdict } from "../report/report";
import type { Remark } from "../support/remark";
import type { AttachmentOptions } from "./orthanc-tags/report-attachment";

/** The settings of all write-backs. They travel to the workers with each job. */
export interface WriteBackOptions extends AttachmentOptions {
  tagNumber: number;
  labelPrefix: string;
  srFrom: "pass" | "warn" | "fail";
}

export interface WriteBackContext {
  http: Http;
  endpoint: Endpoint;
  archive: Archive;
  options: WriteBackOptions;
}

/** What has happened to an instance's result. */
export type ResultEvent =
  | { type: "judged"; verdict: Verdict; earlierVerdict?: Verdict }
  | { type: "deleted" }
  /** A reconciliation has found it unchanged. `tag` is the verdict that the archive shows, if it tells. */
  | { type: "reconciled"; verdict: Verdict; verdictHasChanged: boolean; tag?: string };

/** What the ledger holds when the write is sent. */
export interface WriteTarget {
  ref: InstanceRef;
  /** For a writer of the instance level. */
  report?: Report;
  /** For a writer of the study level: the study's worst verdict. */
  verdict?: Verdict;
}

/** One kind of write. Running it twice must change nothing. */
export interface Writer {
  /** Names its tasks in the ledger and in the metrics, so it never changes. */
  kind: string;
  level: "instance" | "study";
  isDue(event: ResultEvent, options: WriteBackOptions): boolean;
  /** "skipped" where there was nothing to write. Throws an ArchiveError. */
  write(context: WriteBackContext, target: WriteTarget): Promise<"written" | "skipped">;
}

export interface WriteBack {
  /** Its name in `--write-back`. */
  name: string;
  writers: Writer[];
  isDefaultFor(source: string): boolean;
  /** Why it cannot be used with this source, if so. */
  refusalFor?(source: string): string | undefined;
  /** A few words for the page. */
  summary(options: WriteBackOptions): string;
  /** What it will write on this archive, and why. It writes nothing. */
  examine(context: WriteBackContext): Promise<Remark>;
}

/** The verdicts that are written back, mildest first. */
export const WRITTEN_VERDICTS: readonly Verdict[] = ["pass", "warn", "fail"];
