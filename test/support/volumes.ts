// Coarse volumes from generated series, made on the calling thread.
import { createHash } from "node:crypto";
import { isNotCompared } from "../../src/imaging/not-compared";
import { volumeBuilder } from "../../src/imaging/volume-builder";
import { encode } from "./dicom";
import type { DataSet } from "./dicom";

export async function* streamOf(bytes: Buffer, chunkBytes = bytes.length) {
  for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
}

/** A volume, or the reason why there is none. */
export async function build(instances: (DataSet | Buffer)[], builder = volumeBuilder()) {
  for (const one of instances)
    await builder.add(streamOf(Buffer.isBuffer(one) ? one : encode(one)));
  return builder.finish();
}

export async function volumeOf(instances: (DataSet | Buffer)[], builder = volumeBuilder()) {
  const volume = await build(instances, builder);
  if (isNotCompared(volume)) throw new Error(volume.reason);
  return volume;
}

/** Short enough for a failing test to print, and equal only for equal volumes. */
export function fingerprint({ values, ...rest }) {
  return { ...rest, values: createHash("sha1").update(Buffer.from(values.buffer)).digest("hex") };
}
