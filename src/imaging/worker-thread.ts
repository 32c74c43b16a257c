// The program of the image thread: it answers each request of an `ImageWorker`.
import { parentPort } from "node:worker_threads";
import { messageOf } from "../support/errors";
import { compareVolumes } from "./compare";
import { ImageError } from "./not-compared";
import { drawPlane, drawSheet } from "./picture";
import { volumeBuilder } from "./volume-builder";
import type { VolumeBuilder } from "./volume-builder";
import type { Block, BlockReceipt, Reply, Request } from "./worker-messages";

const builders = new Map<number, VolumeBuilder>();
const inboxes = new Map<number, Inbox>();

/** The blocks of one instance as a stream. A block goes back when its reader asks for the next. */
class Inbox {
  private readonly waiting: { block: Block; release: () => void }[] = [];
  private wake = (): void => {};
  private wanted = true;

  constructor(builder: VolumeBuilder) {
    void builder.add(this.stream()).then(() => {
      this.wanted = false;
      for (const { release } of this.waiting.splice(0)) release();
    });
  }

  async deliver(block: Block): Promise<BlockReceipt> {
    if (this.wanted) {
      await new Promise<void>((release) => {
        this.waiting.push({ block, release });
        this.wake();
      });
    }
    return { buffer: block.buffer, wanted: this.wanted };
  }

  private async *stream(): AsyncGenerator<Uint8Array> {
    for (;;) {
      const block = this.waiting[0]?.block;
      if (!block) {
        await new Promise<void>((wake) => (this.wake = wake));
        continue;
      }
      yield new Uint8Array(block.buffer, 0, block.length);
      if (block.failure) throw new ImageError(block.failure);
      if (block.last) return;
      this.waiting.shift()?.release();
    }
  }
}

function answer(request: Request): object | Promise<object> {
  switch (request.kind) {
    case "block": {
      const builder = builders.get(request.series) ?? volumeBuilder(request.voxelMm);
      builders.set(request.series, builder);
      const inbox = inboxes.get(request.instance) ?? new Inbox(builder);
      if (request.last) inboxes.delete(request.instance);
      else inboxes.set(request.instance, inbox);
      return inbox.deliver(request);
    }
    case "finish": {
      const builder = builders.get(request.series) ?? volumeBuilder();
      builders.delete(request.series);
      return builder.finish();
    }
    case "compare":
      return compareVolumes(request.fixed, request.moving, request.stored);
    case "sheet":
      return drawSheet(request.overlay);
    case "plane":
      return drawPlane(request.overlay, request.choice);
  }
}

async function serve({ id, request }: { id: number; request: Request }): Promise<void> {
  let result: object;
  try {
    result = await answer(request);
  } catch (error) {
    result = { reason: `The images could not be worked on (${messageOf(error)}).` };
  }
  const reply: Reply = { id, result };
  parentPort?.postMessage(reply, request.kind === "block" ? [request.buffer] : []);
}

parentPort?.on("message", (message: { id: number; request: Request }) => void serve(message));
