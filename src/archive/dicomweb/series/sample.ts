// Decides whether a series is screened in one request, and finds one instance that stands for it.
import { Tag, tagKey } from "../../../dicom/tags";
import { isLikelyCarrier, mayHoldLikelyCarriers } from "../../../rules/carriers";
import type { InstanceRef } from "../../archive";
import { countIn, refOf, textIn } from "../dicomweb";
import type { Row } from "../dicomweb";
import type { Searcher } from "../search/searcher";

/** A shorter series takes no more requests instance by instance. */
const FEWEST_INSTANCES = 4;
/** A worker's result names every instance, and must stay small. */
const MOST_INSTANCES = 10_000;
const [SAMPLES_PER_PIXEL, NUMBER_OF_FRAMES] = [0x00280002, 0x00280008];
const [ROWS, COLUMNS, BITS_ALLOCATED] = [0x00280010, 0x00280011, 0x00280100];
const SIZE_FACTORS = [SAMPLES_PER_PIXEL, NUMBER_OF_FRAMES, ROWS, COLUMNS, BITS_ALLOCATED];
const SAMPLE_FIELDS = { includefield: [Tag.SOPClassUID, ...SIZE_FACTORS].map(tagKey).join() };

/** Without compression. It is 0 or 1 where the archive does not tell. */
function pixelBytesOf(row: Row): number {
  const bits = SIZE_FACTORS.reduce((product, tag) => product * (countIn(row, tag) ?? 1), 1);
  return Math.min(Math.max(0, Math.ceil(bits / 8)), Number.MAX_SAFE_INTEGER);
}

/** Undefined if the series is better listed. The sample's `size` is that of its pixels. */
export async function sampleOf(
  searcher: Searcher,
  series: { studyUid: string; seriesUid: string; modality: string; count: number },
): Promise<InstanceRef | undefined> {
  const { studyUid, seriesUid, modality, count } = series;
  // Likely carriers must not wait behind images, and only a listing leaves out our own reports.
  if (mayHoldLikelyCarriers(modality) || modality === "SR") return undefined;
  if (!Number.isInteger(count) || count < FEWEST_INSTANCES || count > MOST_INSTANCES)
    return undefined;
  const search = { level: "instances", studyUid, seriesUid, query: SAMPLE_FIELDS } as const;
  const [row] = (await searcher.probe(search, 0)) ?? [];
  const sopUid = textIn(row, Tag.SOPInstanceUID);
  if (!row || !sopUid || isLikelyCarrier(textIn(row, Tag.SOPClassUID), modality)) return undefined;
  return { ...refOf(studyUid, seriesUid, sopUid, modality), size: pixelBytesOf(row) };
}
