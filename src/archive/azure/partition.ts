// Azure's data partitions. Each has its own DICOMweb root, and all share one change feed.
import { unescape } from "node:querystring";
import { ArchiveError } from "../archive-error";

interface Entry {
  PartitionName?: string | null;
}

/** In lower case, as the service's database ignores case. */
export function partitionOf({ pathname }: URL): string | undefined {
  const name = /\/partitions\/([^/]+)\/*$/.exec(pathname)?.[1];
  return name && unescape(name).toLowerCase();
}

/** From the archive's URL. The feed lies beside `/partitions`. */
export function changeFeedPath(url: URL): string {
  return partitionOf(url) ? "/../../changefeed" : "/changefeed";
}

export function partitionIn({ PartitionName }: Entry): string {
  if (PartitionName) return PartitionName.toLowerCase();
  throw new ArchiveError("refused", "the change feed names no partitions; use --source qido");
}

export function isInPartition(url: URL, entry: Entry): boolean {
  const partition = partitionOf(url);
  return !partition || partitionIn(entry) === partition;
}
