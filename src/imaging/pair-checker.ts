// The image check of a link's two series, from whatever source can stream their instances.
import { ReadError } from "../dicom/read-error";
import type { PairOutcome } from "../report/image-check";
import type { SeriesSummary } from "../rules/context/series";
import type { SeriesPair } from "../rules/context/series-pairs";
import { labelOf, tenths } from "../rules/context/wording";
import type { Comparison } from "./compare";
import { ImageWorker, PICTURE_VOXEL_MM } from "./image-worker";
import type { ImageWorkerOptions } from "./image-worker";
import { ImageError, isNotCompared, reasonOf } from "./not-compared";
import type { NotCompared } from "./not-compared";
import type { Overlay } from "./picture";
import type { Volume } from "./volume";

/**
 * The Part 10 bytes of each instance of a series, in any order. Each stream is read and closed before
 * the next is asked for. A ReadError or an ImageError becomes the reason for "not compared". Any other
 * error, such as an outage, is thrown on to the caller.
 */
export type InstanceStreams = (series: SeriesSummary) => AsyncIterable<AsyncIterable<Uint8Array>>;

/** One planning CT often serves many registrations in a row. */
const VOLUMES_KEPT = 3;
/** Bounds the work for one registration, and the size of its report. */
const LINKS_OF_A_REGISTRATION = 16;
const TOO_MANY_LINKS = `Only the first ${LINKS_OF_A_REGISTRATION} links of a registration are compared.`;

function rounded(score: number): number {
  return Number(score.toFixed(4));
}

function outcomeOf({ path, moving, fixed }: SeriesPair, comparison: Comparison): PairOutcome {
  const pair = {
    path,
    ...(moving && { moving: labelOf(moving) }),
    ...(fixed && { fixed: labelOf(fixed) }),
  };
  if (isNotCompared(comparison)) return { ...pair, notCompared: comparison.reason };
  const { storedScore, misaligned } = comparison;
  return {
    ...pair,
    storedScore: rounded(storedScore),
    ...(misaligned && {
      misaligned: {
        slip: misaligned.slip,
        distanceMm: tenths(misaligned.distanceMm),
        meantScore: rounded(misaligned.meantScore),
        meant: misaligned.meant.map((value) => value + 0),
      },
    }),
  };
}

/** Works on one thread of its own, one call at a time. Close it when the work is done. */
export class PairChecker {
  private thread: ImageWorker | undefined;
  private isClosed = false;
  private readonly kept = new Map<SeriesSummary, Volume | NotCompared>();

  constructor(
    private readonly streamsOf: InstanceStreams,
    private readonly options: ImageWorkerOptions = {},
  ) {}

  /** Draws what `overlay` gives. A thread that has crashed is replaced. */
  get worker(): ImageWorker {
    const isOver = this.isClosed || this.options.signal?.aborted;
    if (!this.thread || (this.thread.ended && !isOver)) this.thread = new ImageWorker(this.options);
    return this.thread;
  }

  /** The outcomes for the links of one registration. */
  async check(pairs: readonly SeriesPair[]): Promise<PairOutcome[]> {
    const outcomes: PairOutcome[] = [];
    for (const pair of pairs.slice(0, LINKS_OF_A_REGISTRATION)) {
      const read = await this.volumesOf(pair, (series) => this.keptVolume(series));
      const comparison = isNotCompared(read)
        ? read
        : await this.worker.compare(read.fixed, read.moving, read.stored);
      outcomes.push(outcomeOf(pair, comparison));
    }
    const next = pairs[LINKS_OF_A_REGISTRATION];
    return next ? [...outcomes, outcomeOf(next, { reason: TOO_MANY_LINKS })] : outcomes;
  }

  /** Reads both series finely enough for a picture. `outcome` gives it the report's own scores. */
  async overlay(pair: SeriesPair, outcome?: PairOutcome): Promise<Overlay | NotCompared> {
    const read = await this.volumesOf(pair, (series) => this.read(series, PICTURE_VOXEL_MM));
    if (isNotCompared(read) || outcome?.storedScore === undefined) return read;
    const { storedScore, misaligned } = outcome;
    return { ...read, comparison: { storedScore, misaligned } };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.kept.clear();
    await this.thread?.close();
  }

  private async volumesOf(
    pair: SeriesPair,
    volumeOf: (series: SeriesSummary) => Promise<Volume | NotCompared>,
  ): Promise<Overlay | NotCompared> {
    if (!pair.fixed || !pair.moving)
      return { reason: `No volume in the ${pair.fixed ? "moving" : "fixed"} frame is at hand.` };
    const fixed = await volumeOf(pair.fixed);
    if (isNotCompared(fixed)) return { reason: `Fixed series: ${fixed.reason}` };
    const moving = await volumeOf(pair.moving);
    if (isNotCompared(moving)) return { reason: `Moving series: ${moving.reason}` };
    return { fixed, moving, stored: pair.movingToFixed };
  }

  private async keptVolume(series: SeriesSummary): Promise<Volume | NotCompared> {
    const volume = this.kept.get(series) ?? (await this.read(series));
    this.kept.delete(series);
    this.kept.set(series, volume);
    const [oldest] = this.kept.keys();
    if (oldest && this.kept.size > VOLUMES_KEPT) this.kept.delete(oldest);
    return volume;
  }

  private async read(series: SeriesSummary, voxelMm?: number): Promise<Volume | NotCompared> {
    const { worker } = this;
    const builder = worker.volumeBuilder(voxelMm);
    const errors: unknown[] = [];
    async function* watched(stream: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
      try {
        yield* stream;
      } catch (error) {
        errors.push(error);
        throw error;
      }
    }
    try {
      for await (const stream of this.streamsOf(series)) {
        await builder.add(watched(stream));
        if (errors.length > 0 || worker.ended) break;
      }
    } catch (error) {
      errors.push(error);
    }
    const volume = await builder.finish();
    for (const error of errors) {
      if (error instanceof ImageError || error instanceof ReadError)
        return { reason: reasonOf(error) };
      throw error;
    }
    if (isNotCompared(volume) || volume.frameOfReferenceUid === series.frameOfReferenceUid)
      return volume;
    return { reason: "The images of the series lie in more than one frame of reference." };
  }
}
