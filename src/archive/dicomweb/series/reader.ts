// Reads a whole series for the screen, and proves that its metadata is not abridged.
import type { Reading } from "../../../dicom/read";
import { Tag, isPrivate, tagKey } from "../../../dicom/tags";
import { isRecord } from "../../../support/text";
import type { InstanceRef, SeriesMetadataChoice, SeriesReader } from "../../archive";
import type { Http } from "../../http/http";
import { valuesIn } from "../attribute";
import type { MetadataGuard } from "./metadata-guard";
import { streamBytes, streamMetadata } from "./streams";

type Row = Record<string, unknown>;

interface Addresses {
  seriesPathOf(ref: InstanceRef): string;
  instancePathOf(ref: InstanceRef): string;
  instanceMetadata(ref: InstanceRef): Promise<Row | undefined>;
}

/** Abridged metadata is a setting of the archive, so it is not asked for again at once. */
const PAUSE_AFTER_ABRIDGED_MS = 600_000;
/** One odd series must not cost the others their metadata. */
const ABRIDGED_BEFORE_PAUSE = 3;
const PIXEL_DATA = tagKey(Tag.PixelData);
const SOP_INSTANCE_UID = tagKey(Tag.SOPInstanceUID);

/** Whether `shown` has every attribute of `whole`. XML renumbers private ones, so they are counted. */
function covers(shown: unknown, whole: unknown): boolean {
  if (!isRecord(whole)) return true;
  if (!isRecord(shown)) return false;
  const isPrivateKey = (key: string): boolean => isPrivate(parseInt(key, 16));
  const privateKeys = (row: Row): number => Object.keys(row).filter(isPrivateKey).length;
  const hasAttribute = ([key, attribute]: [string, unknown]): boolean => {
    if (isPrivateKey(key)) return true;
    if (!(key in shown)) return false;
    if (!isRecord(attribute) || attribute.vr !== "SQ") return true;
    return valuesIn(attribute).every((item, i) => covers(valuesIn(shown[key])[i], item));
  };
  return privateKeys(shown) >= privateKeys(whole) && Object.entries(whole).every(hasAttribute);
}

export class DicomWebSeries implements SeriesReader {
  private abridgedInARow = 0;
  private pausedUntil = 0;

  constructor(
    private readonly http: Http,
    private readonly guard: MetadataGuard,
    private readonly addresses: Addresses,
  ) {}

  readBytes(ref: InstanceRef, mostBytes: number, take: (reading: Reading) => void): Promise<void> {
    return streamBytes(this.http, this.addresses.seriesPathOf(ref), take, mostBytes);
  }

  /** Each series is proved by itself, because the archive's settings can change at any time. */
  async readMetadata(
    sample: InstanceRef,
    choice: SeriesMetadataChoice,
    take: (row: Row, seemsWhole: boolean) => void,
  ): Promise<boolean> {
    if (Date.now() < this.pausedUntil) return false;
    const { addresses } = this;
    const format = await this.guard.formatFor(choice, addresses.instancePathOf(sample));
    const own = format && (await addresses.instanceMetadata(sample));
    if (!format || !own) return false;
    // Orthanc's Extrapolate can copy every other attribute of a plain slice, but not Pixel Data.
    const needsPixelData = format === "xml" || PIXEL_DATA in own;
    let isWhole = false;
    await streamMetadata(this.http, addresses.seriesPathOf(sample), format, (row) => {
      const seemsWhole = !needsPixelData || PIXEL_DATA in row;
      if (valuesIn(row[SOP_INSTANCE_UID])[0] === sample.sopUid)
        isWhole = seemsWhole && covers(row, own);
      take(row, seemsWhole);
    });
    this.abridgedInARow = isWhole ? 0 : this.abridgedInARow + 1;
    if (this.abridgedInARow >= ABRIDGED_BEFORE_PAUSE)
      this.pausedUntil = Date.now() + PAUSE_AFTER_ABRIDGED_MS;
    return isWhole;
  }
}
