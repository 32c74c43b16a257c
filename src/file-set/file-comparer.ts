// Completes the reports on a set of files with their comparison, and with the image check if asked.
import type { NotCompared } from "../imaging/not-compared";
import type { PairChecker } from "../imaging/pair-checker";
import type { Picture } from "../imaging/picture";
import { withComparison } from "../report/comparison";
import type { PairOutcome } from "../report/image-check";
import type { Report } from "../report/report";
import type { Thresholds } from "../report/thresholds";
import { AtHand } from "../rules/context/at-hand";
import { comparerOf } from "../rules/context/compare";
import type { Gathered } from "../rules/context/compare";
import { wantsImageCheck, withImageCheck } from "../rules/context/image-rule";
import type { RegistrationSummary } from "../rules/context/registration";
import { seriesPairsOf } from "../rules/context/series-pairs";
import type { SeriesPair } from "../rules/context/series-pairs";
import type { Judged } from "./file-set";
import type { ImageLocations } from "./image-locations";

/** Close it when the reports are done: the image check has a thread. */
export class FileComparer {
  private compare: ReturnType<typeof comparerOf> | undefined;
  private atHand: AtHand | undefined;
  private checker: PairChecker | undefined;

  constructor(
    readonly gathered: Gathered,
    private readonly thresholds: Thresholds | undefined,
    /** Only for the image check. */
    private readonly locations: ImageLocations | undefined,
  ) {}

  async complete({ report, registration }: Judged): Promise<Report> {
    if (!registration) return report;
    this.compare ??= comparerOf(this.gathered, this.thresholds);
    const compared = withComparison(report, this.compare(registration));
    if (!this.locations) return compared;
    if (!wantsImageCheck(report)) return withImageCheck(compared, []);
    const checker = await this.checkerOf(this.locations);
    return withImageCheck(compared, await checker.check(this.pairsOf(registration)));
  }

  /** The overlay of a pair. `outcome` gives it the scores, and the matrix that was probably meant. */
  async picture(pair: SeriesPair, outcome?: PairOutcome): Promise<Picture | NotCompared> {
    if (!this.locations) return { reason: "The image check is not switched on." };
    const checker = await this.checkerOf(this.locations);
    const overlay = await checker.overlay(pair, outcome);
    return "reason" in overlay ? overlay : checker.worker.drawSheet(overlay);
  }

  async close(): Promise<void> {
    await this.checker?.close();
  }

  pairsOf(registration: RegistrationSummary): SeriesPair[] {
    this.atHand ??= new AtHand(this.gathered.registrations, this.gathered.series);
    return seriesPairsOf(registration, this.atHand);
  }

  private async checkerOf(locations: ImageLocations): Promise<PairChecker> {
    const { PairChecker } = await import("../imaging/pair-checker");
    return (this.checker ??= new PairChecker((series) => locations.streamsOf(series)));
  }
}
