// Objects too large to hold in memory: a head, then zeros.
import { appendFileSync, readFileSync, truncateSync } from "node:fs";
import { constants, crc32, deflateRawSync } from "node:zlib";
import { zip } from "./containers";
import { elementHeader, encode, encodeDataSet, encodeElement } from "./dicom";
import { SHEARED, STORAGE, ds, grid, instance, link } from "./objects";
import { scratchFile } from "./processes";

export interface Large {
  head: Buffer;
  zeros: number;
  tail: Buffer;
}

/** 443 MB of vectors, and a sheared matrix behind them. */
export function largeDeformable(): Large {
  const zeros = 512 * 512 * 141 * 12;
  const open = (tag) => [
    elementHeader(tag, "SQ", 0xffffffff),
    elementHeader(0xfffee000, "", 0xffffffff),
  ];
  const close = [elementHeader(0xfffee00d, "", 0), elementHeader(0xfffee0dd, "", 0)];
  const head = [
    encode(instance(`${STORAGE}.66.3`, "REG")),
    ...open(0x00640002),
    ...open(0x00640005),
    encodeDataSet(grid([512, 512, 141], 0).slice(0, -1)),
    elementHeader(0x00640009, "OF", zeros),
  ];
  return {
    head: Buffer.concat(head),
    zeros,
    tail: Buffer.concat([...close, encodeElement([0x00640010, "SQ", [link(SHEARED)]]), ...close]),
  };
}

export function largeMultiFrame(zeros = 2 ** 31): Large {
  const object = instance(`${STORAGE}.13.1.3`, "MG", [[0x00289520, "DS", ds(SHEARED)]]);
  return {
    head: Buffer.concat([encode(object), elementHeader(0x7fe00010, "OW", zeros)]),
    zeros,
    tail: Buffer.alloc(0),
  };
}

export function* chunksOf({ head, zeros, tail }: Large) {
  yield head;
  const block = Buffer.alloc(1 << 20);
  for (let left = zeros; left > 0; left -= block.length)
    yield block.subarray(0, Math.min(left, block.length));
  yield tail;
}

/** A streamed ZIP of sheared images with empty pixels, which is small until it is inflated. */
export function largeExport(images, mibEach) {
  const { head, zeros } = largeMultiFrame(mibEach * 2 ** 20);
  const mib = Buffer.alloc(1 << 20);
  const block = (bytes) => deflateRawSync(bytes, { finishFlush: constants.Z_FULL_FLUSH });
  const blocks = [block(head), ...Array(mibEach).fill(block(mib)), deflateRawSync("")];
  let crc = crc32(head);
  for (let i = 0; i < mibEach; i++) crc = crc32(mib, crc);
  const member = { packed: Buffer.concat(blocks), crc, size: head.length + zeros };
  const members = Array.from({ length: images }, (_, i) => [`${i}.dcm`, member]);
  return zip(Object.fromEntries(members), { streamed: true, zip64: true });
}

/** A sparse file, which takes no room on disk. */
export function largeFile({ head, zeros, tail }: Large) {
  const path = scratchFile("large.dcm", head);
  truncateSync(path, head.length + zeros);
  appendFileSync(path, tail);
  return path;
}

/** The most memory that a process has held, in MB (Linux). */
export function peakMb(pid, field = "VmHWM") {
  return (
    (Number(
      new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1],
    ) *
      1024) /
    1e6
  );
}
