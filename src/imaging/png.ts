// Writes 8-bit RGB pixels as a PNG file.
import { crc32, deflateSync } from "node:zlib";

const SIGNATURE = Buffer.from("89504e470d0a1a0a", "hex");
const BIT_DEPTH = 8;
const TRUE_COLOUR = 2;
/** Each byte is stored less the one above it, which suits smooth pictures. */
const FILTER_UP = 2;

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function chunk(type: string, data: Buffer): Buffer {
  const body = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([uint32(data.length), body, uint32(crc32(body))]);
}

export function encodePng(width: number, height: number, rgb: Uint8ClampedArray): Buffer {
  const stride = 3 * width;
  const rows = Buffer.alloc((stride + 1) * height);
  for (let y = 0, from = 0, to = 0; y < height; y++) {
    rows[to++] = FILTER_UP;
    for (const end = from + stride; from < end; from++) {
      rows[to++] = (rgb[from] ?? 0) - (y > 0 ? (rgb[from - stride] ?? 0) : 0);
    }
  }
  const header = [uint32(width), uint32(height), Buffer.of(BIT_DEPTH, TRUE_COLOUR, 0, 0, 0)];
  return Buffer.concat([
    SIGNATURE,
    chunk("IHDR", Buffer.concat(header)),
    chunk("IDAT", deflateSync(rows)),
    chunk("IEND", Buffer.alloc(0)),
  ]);
}
