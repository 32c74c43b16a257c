// Screens one instance by its metadata, and judges its stored bytes.
import type { Archive, InstanceRef } from "../src/archive/archive";
import { failedWith } from "../src/archive/archive-error";
import type { WorkItemOf, Outcome } from "../src/queue/messages";
import { SELECTION } from "../src/rules/attributes";
import { judge } from "../src/rules/judge";
import { needsReading } from "../src/rules/screen";
import type { WorkerContext } from "./context";

/** An instance that is read in this time may serve as a control instance. */
const QUICK_MS = 1000;

async function clearedByMetadata(archive: Archive, ref: InstanceRef): Promise<boolean> {
  try {
    const metadata = await archive.metadata(ref);
    return metadata !== undefined && !needsReading(metadata);
  } catch (error) {
    // A server that cannot parse a file can still hand it over.
    if (failedWith(error, "server_error", "refused", "bad_reply", "not_found", "denied"))
      return false;
    throw error;
  }
}

export async function judgeInstance(
  { archive, settings }: WorkerContext,
  { action, ref }: WorkItemOf<"read" | "screen">,
): Promise<Outcome> {
  if (action === "screen" && (await clearedByMetadata(archive, ref)))
    return { type: "judged", quick: true };
  const started = Date.now();
  const report = judge(await archive.read(ref, SELECTION), archive.urlOf(ref), settings.rules);
  const quick = Date.now() - started < QUICK_MS;
  const empty = action === "screen" && report.verdict === "no_matrix";
  return { type: "judged", quick, report: empty ? undefined : report };
}
