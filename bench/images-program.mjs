// What bench/images.ts times the image check against: it only reads and decodes a FOLDER, from dist/.
import { createReadStream, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const [folder] = process.argv.slice(2);
const load = (name) => createRequire(import.meta.url)(`../dist/src/imaging/${name}`);

function* streamsOf(series) {
  for (const file of readdirSync(join(folder, series))) {
    yield createReadStream(join(folder, series, file));
  }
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

console.log(await decode());
