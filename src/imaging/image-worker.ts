// The image check for a caller on the main thread, which only hands bytes over.
import { Readable } from "node:stream";
import { MIB } from "../dicom/limits";
import type { Matrix4 } from "../geometry/matrix4";
import { garbageMeter } from "../support/garbage";
import { ByteReader } from "./byte-reader";
import type { Comparison } from "./compare";
import { isNotCompared, reasonOf } from "./not-compared";
import type { NotCompared } from "./not-compared";
import type { Overlay, Picture, PlaneChoice, PlanePicture } from "./picture";
import type { Volume } from "./volume";
import type { VolumeBuilder } from "./volume-builder";
import { WorkerLink } from "./worker-link";
import type { ThreadLimits } from "./worker-link";
import type { Block, BlockReceipt } from "./worker-messages";

/** Finer than the comparison needs, so that a picture shows anatomy. */
export const PICTURE_VOXEL_MM = 2;

const BLOCK_BYTES = MIB;
const MAX_BLOCKS_IN_FLIGHT = 4;
const STOPPED = "The image check was stopped before it was done.";

type BlockNames = Pick<Block, "series" | "voxelMm" | "instance">;

export interface ImageWorkerOptions extends ThreadLimits {
  signal?: AbortSignal;
}

/** One thread. No call rejects: after a crash, an abort or `close`, each gives the reason. */
export class ImageWorker {
  private readonly link: WorkerLink;
  private readonly inFlight = new Set<Promise<void>>();
  private readonly spareBuffers: ArrayBuffer[] = [];
  /** Lets each `add` return when the thread ends, even if its stream has stalled. */
  private readonly adding = new Set<() => void>();
  private readonly dropped = garbageMeter();
  private nextId = 0;

  constructor({ signal, ...limits }: ImageWorkerOptions = {}) {
    const abort = (): void => void this.close();
    this.link = new WorkerLink(limits, () => {
      signal?.removeEventListener("abort", abort);
      for (const giveUp of this.adding) giveUp();
    });
    signal?.addEventListener("abort", abort);
    if (signal?.aborted) abort();
  }

  /** Why the thread has ended, if it has. Further work needs a new `ImageWorker`. */
  get ended(): NotCompared | undefined {
    return this.link.ended;
  }

  /** Here `add` resolves once the stream is handed over, at most a few blocks ahead of the thread. */
  volumeBuilder(voxelMm?: number): VolumeBuilder {
    const series = this.nextId++;
    let allAdded: Promise<unknown> = Promise.resolve();
    return {
      add: (stream) => {
        const added = this.add(stream, { series, voxelMm, instance: this.nextId++ });
        allAdded = allAdded.then(() => added);
        return added;
      },
      finish: () => allAdded.then(() => this.link.ask<Volume>({ kind: "finish", series })),
    };
  }

  compare(fixed: Volume, moving: Volume, stored: Matrix4): Promise<Comparison> {
    return this.link.ask({ kind: "compare", fixed, moving, stored });
  }

  drawSheet(overlay: Overlay): Promise<Picture | NotCompared> {
    return this.link.ask({ kind: "sheet", overlay });
  }

  drawPlane(overlay: Overlay, choice: PlaneChoice): Promise<PlanePicture | NotCompared> {
    return this.link.ask({ kind: "plane", overlay, choice });
  }

  close(): Promise<void> {
    return this.link.end(STOPPED);
  }

  private add(stream: AsyncIterable<Uint8Array>, names: BlockNames): Promise<void> {
    return new Promise((resolve) => {
      const giveUp = (): void => {
        // Only a Node stream can be closed while a read of it is under way.
        if (stream instanceof Readable) stream.on("error", () => {}).destroy();
        resolve();
      };
      if (this.ended) giveUp();
      this.adding.add(giveUp);
      void this.handOver(stream, names).then(() => {
        this.adding.delete(giveUp);
        resolve();
      });
    });
  }

  private async handOver(stream: AsyncIterable<Uint8Array>, names: BlockNames): Promise<void> {
    const reader = new ByteReader(stream);
    let wanted = true;
    for (let last = false; !last && !this.ended;) {
      const buffer = this.spareBuffers.pop() ?? new ArrayBuffer(BLOCK_BYTES);
      const block: Block = { kind: "block", ...names, buffer, length: 0, last: true };
      try {
        if (wanted) block.length = (await reader.fill(Buffer.from(buffer))).length;
      } catch (error) {
        block.failure = reasonOf(error);
      }
      last = block.last = block.length < BLOCK_BYTES;
      this.dropped(block.length);
      while (this.inFlight.size >= MAX_BLOCKS_IN_FLIGHT) await Promise.race(this.inFlight);
      const receipt: Promise<void> = this.link.ask<BlockReceipt>(block).then((result) => {
        this.inFlight.delete(receipt);
        wanted = !isNotCompared(result) && result.wanted;
        if (!isNotCompared(result)) this.spareBuffers.push(result.buffer);
      });
      this.inFlight.add(receipt);
    }
    // The bytes are safe by now, so a stream that fails to close changes nothing.
    await reader.close().catch(() => {});
  }
}
