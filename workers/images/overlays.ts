// Draws a link's two series over each other for the page. It runs in the watch's own process, so
// that no pixel passes through the queue.
import type { Endpoint, InstanceRef } from "../../src/archive/archive";
import { archiveAt, indexAt } from "../../src/archive/connect";
import type { Http } from "../../src/archive/http/http";
import { isNotCompared } from "../../src/imaging/not-compared";
import type { NotCompared } from "../../src/imaging/not-compared";
import type { Overlay, Picture, PlaneChoice, PlanePicture } from "../../src/imaging/picture";
import type { ImageWorker } from "../../src/imaging/image-worker";
import type { PairOutcome } from "../../src/report/image-check";
import type { RuleSettings } from "../../src/rules/rule-settings";
import { Summaries } from "../compare/summaries";
import { ArchiveImages } from "./archive-images";

export interface OverlaySubject {
  endpoint: Endpoint;
  rules: RuleSettings;
  ref: InstanceRef;
  /** The link, as the stored report has it. */
  outcome: PairOutcome;
}

/** Long enough to step through the slices. Each picture starts the time again. */
const KEPT_MS = 2 * 60_000;
const MOST_KEPT = 3;
const CHANGED = { reason: "The registration has changed, or has left the archive." };

export class Overlays {
  private images: ArchiveImages | undefined;
  /** In the order of their last use. */
  private readonly kept = new Map<string, { overlay: Overlay; timer: NodeJS.Timeout }>();

  constructor(private readonly http: Http) {}

  drawSheet(subject: OverlaySubject): Promise<Picture | NotCompared> {
    return this.draw(subject, (worker, overlay) => worker.drawSheet(overlay));
  }

  drawPlane(subject: OverlaySubject, choice: PlaneChoice): Promise<PlanePicture | NotCompared> {
    return this.draw(subject, (worker, overlay) => worker.drawPlane(overlay, choice));
  }

  private draw<T>(
    { endpoint, rules, ref, outcome }: OverlaySubject,
    draw: (worker: ImageWorker, overlay: Overlay) => Promise<T>,
  ): Promise<T | NotCompared> {
    const images = (this.images ??= this.imagesAt(endpoint));
    const key = JSON.stringify([ref.key, ref.version, outcome]);
    return images.checker.use(async (checker) => {
      const read = async (): Promise<Overlay | NotCompared> => {
        const plan = await images.plan(ref, rules, Date.now());
        const pair = plan?.pairs.find(({ path }) => path === outcome.path);
        return pair ? checker.overlay(pair, outcome) : CHANGED;
      };
      const overlay = this.kept.get(key)?.overlay ?? (await read());
      if (isNotCompared(overlay)) return overlay;
      this.keep(key, overlay);
      return draw(checker.worker, overlay);
    });
  }

  private imagesAt(endpoint: Endpoint): ArchiveImages {
    const archive = archiveAt(this.http, endpoint);
    return new ArchiveImages(archive, new Summaries(archive, indexAt(this.http, endpoint)));
  }

  private keep(key: string, overlay: Overlay): void {
    this.drop(key);
    this.kept.set(key, { overlay, timer: setTimeout(() => this.drop(key), KEPT_MS).unref() });
    for (const oldest of [...this.kept.keys()].slice(0, -MOST_KEPT)) this.drop(oldest);
  }

  private drop(key: string): void {
    clearTimeout(this.kept.get(key)?.timer);
    this.kept.delete(key);
  }
}
