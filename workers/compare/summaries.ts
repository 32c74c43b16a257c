// Reads the summaries of series and registrations from an archive, and remembers them for a while.
// A worker that forgets them only reads them again. They hold Patient IDs, so they stay in memory.
import type { Archive, InstanceRef } from "../../src/archive/archive";
import { failedWith } from "../../src/archive/archive-error";
import { indexAt } from "../../src/archive/connect";
import type { IndexedSeries, Location, StudyIndex, UidLevel } from "../../src/archive/study-index";
import type { DataSet } from "../../src/dicom/data-set";
import { ReadError } from "../../src/dicom/read-error";
import { imageHeaderOf } from "../../src/rules/context/image-header";
import type { ImageHeader } from "../../src/rules/context/image-header";
import { registrationSummaryOf } from "../../src/rules/context/registration";
import type { RegistrationSummary } from "../../src/rules/context/registration";
import { CONTEXT_SELECTION } from "../../src/rules/context/selection";
import { seriesFromSample, sliceCount } from "../../src/rules/context/series";
import type { SeriesSummary } from "../../src/rules/context/series";
import { fingerprintOf } from "../../src/rules/fingerprint";
import { judge } from "../../src/rules/judge";
import type { RuleSettings } from "../../src/rules/rule-settings";
import { Cache } from "../../src/support/cache";
import type { WorkerContext } from "../context";
import { runsEndToEnd, sampleOf, seriesIndexOf } from "./series-sample";

export interface StoredRegistration {
  ref: InstanceRef;
  summary: RegistrationSummary;
}

const LIFE_MS = 60 * 60_000;
/** Without a count, nothing shows that a series has grown. */
const UNCOUNTED_LIFE_MS = 5000;
/** Sizes are counted in UIDs, of about 100 bytes each. */
const MOST_UIDS = 200_000;
const ENTRY_SIZE = 30;

function cacheOf<T>(uidsIn: (value: T) => number = () => 0): Cache<T> {
  return new Cache({
    lifeMs: LIFE_MS,
    size: MOST_UIDS,
    sizeOf: (value) => ENTRY_SIZE + uidsIn(value),
  });
}

/** A new `epoch` voids what the archive gives no version for. */
export class Summaries {
  private readonly firstHeaders = cacheOf<SeriesSummary[]>();
  private readonly wholeSeries = cacheOf<SeriesSummary[]>(
    (parts) => parts[0]?.sopInstanceUids.length ?? 0,
  );
  private readonly sampledSeries = cacheOf<SeriesSummary | undefined>((one) =>
    one ? sliceCount(one) : 0,
  );
  private readonly instanceLists = cacheOf<InstanceRef[]>((refs) => refs.length);
  private readonly registrations = cacheOf<RegistrationSummary | undefined>(
    (one) => one?.references.images.length ?? 0,
  );
  private readonly locations = cacheOf<Location[] | undefined>();
  private readonly sources = new WeakMap<SeriesSummary, IndexedSeries>();

  constructor(
    private readonly archive: Archive,
    readonly index: StudyIndex,
  ) {}

  /** From one header: enough to know its frame. Empty if the series holds no image. */
  glanceAt(series: IndexedSeries, epoch: number): Promise<SeriesSummary[]> {
    return this.firstHeaders.get(this.keyOf(series, epoch), async () => {
      const ref = await this.index.firstInstance(series);
      const headers = await this.headersOf(ref ? [ref] : []);
      const parts = seriesFromSample(headers, { sopInstanceUids: [], extentKnown: false });
      // A finding may name it with its number of slices.
      for (const part of parts) part.extraFrames = sliceCount(part) * (series.count || 1) - 1;
      return this.from(series, parts);
    });
  }

  /** From the index and three headers at most. */
  summarise(series: IndexedSeries, epoch: number): Promise<SeriesSummary[]> {
    return this.wholeSeries.get(this.keyOf(series, epoch), async () => {
      const { instances, whole } = await this.index.instancesOf(series);
      const headers = await this.headersOf(sampleOf(instances).map(({ ref }) => ref));
      return this.from(series, seriesFromSample(headers, seriesIndexOf(instances, whole, headers)));
    });
  }

  /**
   * From three headers, without listing the series. Undefined unless they show one even stack. One of
   * `lists` is taken for the series' own if it has the same length and holds all three.
   */
  async summariseUnlisted(
    series: IndexedSeries,
    lists: string[][],
    epoch: number,
  ): Promise<SeriesSummary | undefined> {
    const summary = await this.sampledSeries.get(this.keyOf(series, epoch), async () => {
      const sample = await this.index.sampleOf?.(series);
      const headers = await this.headersOf(sample?.instances.map(({ ref }) => ref) ?? []);
      if (!sample || !runsEndToEnd(headers, sample.count)) return undefined;
      const [one, other] = this.from(
        series,
        seriesFromSample(headers, { sopInstanceUids: [], extentKnown: true }),
      );
      if (!one || other) return undefined;
      one.extraFrames = sample.count - headers.length;
      return one;
    });
    if (!summary || summary.extraFrames === 0) return summary;
    const own = lists.find(
      (list) =>
        list.length === sliceCount(summary) &&
        summary.sopInstanceUids.every((uid) => list.includes(uid)),
    );
    return own ? Object.assign(summary, { sopInstanceUids: own, extraFrames: 0 }) : summary;
  }

  /** Where the series of one of these summaries is stored. */
  sourceOf(summary: SeriesSummary): IndexedSeries {
    const source = this.sources.get(summary);
    if (!source) throw new Error("The summary of a series was not read from this archive");
    return source;
  }

  async registrationsIn(
    series: IndexedSeries,
    rules: RuleSettings,
    epoch: number,
  ): Promise<StoredRegistration[]> {
    const refs = await this.instanceLists.get(`${this.keyOf(series, epoch)} ${epoch}`, async () =>
      (await this.index.instancesOf(series)).instances.map(({ ref }) => ref),
    );
    const fingerprint = fingerprintOf(rules);
    const found: StoredRegistration[] = [];
    for (const ref of refs) {
      const summary = await this.registrations.get(
        `${ref.key} ${ref.version || epoch} ${fingerprint}`,
        async () => {
          const dataSet = await this.read(ref);
          return (
            dataSet &&
            registrationSummaryOf(dataSet, judge(dataSet, this.archive.urlOf(ref), rules))
          );
        },
      );
      if (summary) found.push({ ref, summary });
    }
    return found;
  }

  locate(level: UidLevel, uid: string, epoch: number): Promise<Location[] | undefined> {
    return this.locations.get(`${level} ${uid} ${epoch}`, () => this.index.locate(level, uid));
  }

  private keyOf({ key, version }: IndexedSeries, epoch: number): string {
    const content = version ?? `@${Math.floor(Date.now() / UNCOUNTED_LIFE_MS)}`;
    return `${key} ${content} ${this.index.showsOverwrites ? "" : epoch}`;
  }

  private from(source: IndexedSeries, parts: SeriesSummary[]): SeriesSummary[] {
    for (const part of parts) this.sources.set(part, source);
    return parts;
  }

  private async headersOf(refs: InstanceRef[]): Promise<ImageHeader[]> {
    const headers: ImageHeader[] = [];
    for (const ref of refs) {
      const dataSet = await this.read(ref);
      const header = dataSet && imageHeaderOf(dataSet);
      if (header) headers.push(header);
    }
    return headers;
  }

  /** Undefined for an instance that is damaged or has just been deleted. Its own result tells of that. */
  private async read(ref: InstanceRef): Promise<DataSet | undefined> {
    try {
      const reading = await this.archive.read(ref, CONTEXT_SELECTION);
      return reading instanceof ReadError ? undefined : reading;
    } catch (error) {
      if (failedWith(error, "not_found") && (await this.archive.missing([ref])).length > 0)
        return undefined;
      throw error;
    }
  }
}

const summariesByArchive = new WeakMap<Archive, Summaries>();

export function summariesOf({ archive, http, settings }: WorkerContext): Summaries {
  const summaries =
    summariesByArchive.get(archive) ?? new Summaries(archive, indexAt(http, settings.endpoint));
  summariesByArchive.set(archive, summaries);
  return summaries;
}
