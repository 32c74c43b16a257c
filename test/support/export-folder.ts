// Writes scans and single objects to disk, as an export would.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encode } from "./dicom";
import { scratch } from "./processes";

/** The bytes of each file. A scan becomes a folder of slices. */
export function filesOf(things): Record<string, Buffer> {
  return Object.fromEntries(
    Object.entries<never>(things).flatMap(([name, thing]) =>
      thing.images
        ? thing.images.map((image, i) => [`${name}/${i}`, encode(image)])
        : [[name, Buffer.isBuffer(thing) ? thing : encode(thing)]],
    ),
  );
}

export function folderOf(things) {
  const folder = scratch();
  for (const [name, bytes] of Object.entries(filesOf(things))) {
    mkdirSync(join(folder, name, ".."), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  return folder;
}
