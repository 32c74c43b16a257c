// Makes a coarse volume from the instances of one series, as they stream in.
import { Tag } from "../dicom/tags";
import { textOf } from "../dicom/values";
import { assemble } from "./assemble";
import { ByteReader } from "./byte-reader";
import { averageDown, coarseGrid } from "./coarse-slice";
import { framesOf } from "./frames";
import { reasonOf } from "./not-compared";
import type { NotCompared } from "./not-compared";
import { openInstance } from "./part10";
import type { OpenInstance } from "./part10";
import { storedFrames } from "./pixel-data";
import { isGreyscale, pixelFormatOf } from "./pixel-format";
import { SliceStore } from "./slice-store";
import type { Slice } from "./slice-store";
import { IMAGE_SELECTION } from "./tags";
import type { Volume } from "./volume";

export interface VolumeBuilder {
  /** Reads one Part 10 instance as far as needed, then closes the stream. It never rejects. */
  add(instance: AsyncIterable<Uint8Array>): Promise<void>;
  /** Waits for every `add`, and frees the slices. Call it once. It never rejects. */
  finish(): Promise<Volume | NotCompared>;
}

/** The voxel size at which the comparison was measured. */
const COMPARISON_VOXEL_MM = 4;
const NO_SLICES =
  "The series has no greyscale image with a position, an orientation and a pixel spacing, other than localizers.";

/** A frame that cannot be decoded is stored with its reason: it matters only if it is chosen. */
async function storeFrames(
  instance: OpenInstance,
  store: SliceStore,
  voxelMm: number,
): Promise<void> {
  const { dataSet } = instance;
  if (!isGreyscale(dataSet)) return;
  const format = pixelFormatOf(dataSet);
  const uids = {
    frameOfReferenceUid: textOf(dataSet, Tag.FrameOfReferenceUID),
    sopInstanceUid: textOf(dataSet, Tag.SOPInstanceUID),
  };
  const stored = storedFrames(instance, format);
  let framesRead = 0;
  let failure = "";
  for (const [index, frame] of framesOf(dataSet)) {
    const grid = coarseGrid(frame, format, voxelMm);
    const { volumeKey, rank } = frame;
    const slice: Slice = { ...uids, grid, volumeKey, rank, content: failure };
    if (!store.wants(slice)) continue;
    try {
      for (; !failure && framesRead <= index; framesRead++) {
        const step = await stored.next();
        if (step.done || framesRead < index) continue;
        slice.content = averageDown(await step.value(), grid, frame);
      }
    } catch (error) {
      slice.content = failure = reasonOf(error);
    }
    store.put(slice);
  }
  await stored.return(undefined);
}

/** Works on the calling thread. `ImageWorker` offers the same on a thread of its own. */
export function volumeBuilder(voxelMm = COMPARISON_VOXEL_MM): VolumeBuilder {
  let store = new SliceStore();
  let failure: string | undefined;
  let adding: Promise<unknown> = Promise.resolve();

  async function read(stream: AsyncIterable<Uint8Array>): Promise<void> {
    const file = new ByteReader(stream);
    let instance: OpenInstance | undefined;
    try {
      instance = await openInstance(file, IMAGE_SELECTION);
      if (!failure) await storeFrames(instance, store, voxelMm);
    } finally {
      await Promise.allSettled([instance?.body.close(), file.close()]);
    }
  }

  return {
    add(stream) {
      const added = read(stream).catch((error) => void (failure ??= reasonOf(error)));
      adding = adding.then(() => added);
      return added;
    },
    async finish() {
      await adding;
      const stack = store.largestStack();
      store = new SliceStore();
      if (failure || !stack[0]) return { reason: failure ?? NO_SLICES };
      try {
        return assemble(stack, stack[0], voxelMm);
      } catch (error) {
        return { reason: reasonOf(error) };
      }
    },
  };
}
