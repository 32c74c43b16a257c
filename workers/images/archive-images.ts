// Finds the two series of each link in an archive, and reads their pixels.
import { createHash } from "node:crypto";
import type { Archive, InstanceRef } from "../../src/archive/archive";
import type { PairChecker } from "../../src/imaging/pair-checker";
import { wantsImageCheck } from "../../src/rules/context/image-rule";
import { sliceCount } from "../../src/rules/context/series";
import type { SeriesSummary } from "../../src/rules/context/series";
import { seriesPairsIn } from "../../src/rules/context/series-pairs";
import type { SeriesPair } from "../../src/rules/context/series-pairs";
import type { RuleSettings } from "../../src/rules/rule-settings";
import { OnDemand } from "../../src/support/on-demand";
import { Gatherer } from "../compare/gather";
import type { AtHandInArchive } from "../compare/gather";
import type { StoredRegistration, Summaries } from "../compare/summaries";

export interface ImagePlan {
  pairs: SeriesPair[];
  /** A hash of the matrices and of the series' versions. While it stays, the outcome stays. */
  inputs: string;
}

/** The thread and its last volumes are given up after this long without work. */
const IDLE_MS = 60_000;

export function planImages(
  summaries: Summaries,
  { gathered }: AtHandInArchive,
  { summary }: StoredRegistration,
): ImagePlan {
  const pairs = wantsImageCheck(summary.report) ? seriesPairsIn(gathered, summary) : [];
  const versionOf = (series: SeriesSummary | undefined): unknown =>
    series && [series.seriesInstanceUid, sliceCount(series), summaries.sourceOf(series).version];
  const facts = pairs.map(({ path, movingToFixed, moving, fixed }) => [
    path,
    movingToFixed,
    versionOf(moving),
    versionOf(fixed),
  ]);
  return { pairs, inputs: createHash("sha256").update(JSON.stringify(facts)).digest("hex") };
}

export class ArchiveImages {
  readonly checker = new OnDemand<PairChecker>(IDLE_MS, async () => {
    const { PairChecker } = await import("../../src/imaging/pair-checker");
    return new PairChecker((series) => this.instancesOf(series));
  });

  constructor(
    private readonly archive: Archive,
    private readonly summaries: Summaries,
  ) {}

  /** Undefined if the registration has left the archive. */
  async plan(
    ref: InstanceRef,
    rules: RuleSettings,
    epoch: number,
  ): Promise<(ImagePlan & StoredRegistration) | undefined> {
    const atHand = await new Gatherer(this.summaries, rules, epoch).gather(ref);
    const subject = atHand.subjects.find((one) => one.ref.key === ref.key);
    return subject && { ...subject, ...planImages(this.summaries, atHand, subject) };
  }

  private async *instancesOf(series: SeriesSummary): AsyncGenerator<AsyncIterable<Uint8Array>> {
    const { instances } = await this.summaries.index.instancesOf(this.summaries.sourceOf(series));
    for (const { ref } of instances) yield await this.archive.open(ref);
  }
}
