// What bench/images.ts times, from dist/: FOLDER MATRIX runs the image check, FOLDER only decodes.
import { createReadStream, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const [folder, stored] = process.argv.slice(2);
const load = (name) => createRequire(import.meta.url)(`../dist/src/imaging/${name}`);

function* streamsOf(series) {
  for (const file of readdirSync(join(folder, series))) {
    yield createReadStream(join(folder, series, file));
  }
}

async function check() {
  const worker = new (load("image-worker").ImageWorker)();
  const volumes = [];
  for (const series of ["fixed", "moving"]) {
    const builder = worker.volumeBuilder();
    for (const stream of streamsOf(series)) await builder.add(stream);
    volumes.push(builder.finish());
  }
  const result = await worker.compare(...(await Promise.all(volumes)), JSON.parse(stored));
  return result.misaligned?.slip ?? JSON.stringify(result);
}

/** The same streams, reader and decoders on one thread, with no look at any pixel. */
async function decode() {
  const { ByteReader, openInstance, IMAGE_SELECTION, storedFrames, pixelFormatOf } = Object.assign(
    {},
    ...["byte-reader", "part10", "tags", "pixel-data", "pixel-format"].map(load),
  );
  let count = 0;
  for (const series of ["fixed", "moving"]) {
    for (const stream of streamsOf(series)) {
      const instance = await openInstance(new ByteReader(stream), IMAGE_SELECTION);
      for await (const frame of storedFrames(instance, pixelFormatOf(instance.dataSet))) {
        if ((await frame()).cells.length > 0) count++;
        break;
      }
      await instance.body.close();
    }
  }
  return `${count} frames`;
}

console.log(await (stored ? check() : decode()));
