// Screens a whole series in one request, by its bytes or its metadata, whichever costs less.
import type { InstanceRef, SeriesReader } from "../src/archive/archive";
import { ArchiveError, failedWith } from "../src/archive/archive-error";
import { textIn } from "../src/archive/dicomweb/dicomweb";
import { MIB } from "../src/dicom/limits";
import { Tag } from "../src/dicom/tags";
import { isUid } from "../src/dicom/values";
import type { Outcome, WorkItemOf } from "../src/queue/messages";
import { packUids } from "../src/queue/series-messages";
import { isLikelyCarrier } from "../src/rules/carriers";
import { judge } from "../src/rules/judge";
import type { RuleSettings } from "../src/rules/rule-settings";
import { needsReading } from "../src/rules/screen";
import type { WorkerContext } from "./context";

/** Up to this size of pixels, an archive sends an instance sooner than it describes it. */
const SMALL_BYTES = 128 * 1024;
/** Above this, reading each instance only as far as its pixels costs less than one request for all. */
const LARGE_BYTES = MIB;

type Finding = "cleared" | "likely" | "hits";

class Findings {
  private readonly byUid = new Map<string, Finding>();
  /** Whether the reply held an instance that cannot be named. */
  private hasUnnamed = false;

  constructor(private readonly sample: InstanceRef) {}

  get size(): number {
    return this.byUid.size;
  }

  add(uid: string, seriesUid: string, sopClassUid: string, isClear: boolean): void {
    if (!isUid(uid) || seriesUid !== this.sample.seriesUid) this.hasUnnamed = true;
    else if (isLikelyCarrier(sopClassUid, this.sample.modality)) this.byUid.set(uid, "likely");
    else if (!isClear || !this.byUid.has(uid)) this.byUid.set(uid, isClear ? "cleared" : "hits");
  }

  outcome(complete: boolean): Outcome {
    const packed = (wanted: Finding): string =>
      packUids([...this.byUid].flatMap(([uid, finding]) => (finding === wanted ? uid : [])));
    return {
      type: "screened",
      cleared: packed("cleared"),
      likely: packed("likely"),
      hits: packed("hits"),
      complete: complete && !this.hasUnnamed,
    };
  }
}

async function byBytes(
  reader: SeriesReader,
  { ref, count }: WorkItemOf<"screen-series">,
  rules: RuleSettings,
): Promise<Outcome> {
  const found = new Findings(ref);
  try {
    await reader.readBytes(ref, 2 * LARGE_BYTES, (reading) => {
      const { sopInstanceUid, seriesInstanceUid, sopClassUid, verdict } = judge(reading, "", rules);
      found.add(sopInstanceUid, seriesInstanceUid, sopClassUid, verdict === "no_matrix");
    });
    return found.outcome(found.size >= count);
  } catch (error) {
    // The instances that came whole before the failure need not be fetched again.
    if (error instanceof ArchiveError && found.size > 0) return found.outcome(false);
    throw error;
  }
}

/** Undefined if the metadata may not be asked for, or is not whole. */
async function byMetadata(
  reader: SeriesReader,
  { ref, count, seriesMetadata }: WorkItemOf<"screen-series">,
): Promise<Outcome | undefined> {
  const found = new Findings(ref);
  const isWhole = await reader.readMetadata(ref, seriesMetadata, (row, seemsWhole) =>
    found.add(
      textIn(row, Tag.SOPInstanceUID),
      textIn(row, Tag.SeriesInstanceUID),
      textIn(row, Tag.SOPClassUID),
      seemsWhole && !needsReading(row),
    ),
  );
  return isWhole ? found.outcome(found.size >= count) : undefined;
}

/** An outcome that is not complete makes the feed list the series, instance by instance. */
export async function screenSeries(
  { archive: { series: reader }, settings }: WorkerContext,
  item: WorkItemOf<"screen-series">,
): Promise<Outcome> {
  const nothing = new Findings(item.ref).outcome(false);
  const { size = 0 } = item.ref;
  if (!reader) return nothing;
  try {
    if (size <= (item.bytesOnly ? LARGE_BYTES : SMALL_BYTES))
      return await byBytes(reader, item, settings.rules);
    return (!item.bytesOnly && (await byMetadata(reader, item))) || nothing;
  } catch (error) {
    if (failedWith(error, "refused", "not_found", "denied")) return nothing;
    throw error;
  }
}
