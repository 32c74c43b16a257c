// Writers of ZIP, tar and multipart that share no code with the readers, and a way to judge bytes.
import { crc32, deflateRawSync } from "node:zlib";
import { isNotDicom, readMembers } from "../../src/inputs/members";
import { SELECTION } from "../../src/rules/attributes";
import { judgeAll } from "../../src/rules/judge";
import { chunked } from "./arbitraries";

/** Little-endian fields, each as [bytes, value]. */
function fields(...list) {
  return Buffer.concat(
    list.map(([width, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt(value));
      return bytes.subarray(0, width);
    }),
  );
}

/** A member is its bytes, or `{ content, ...overrides of its header }`. */
// prettier-ignore
export function zip(members, { stored = false, streamed = false, zip64 = false } = {}) {
  const [body, directory] = [[], []];
  let offset = 0;
  for (const [path, given] of Object.entries<Buffer | Record<string, never>>(members)) {
    const { content, ...overrides } = Buffer.isBuffer(given) ? { content: given } : given;
    const { method = stored ? 0 : 8, flags = 0, crc = crc32(content), size = content.length,
      packed = method === 8 ? deflateRawSync(content) : content } = overrides as Record<string, never>;
    const name = Buffer.from(path);
    const header = (known) => {
      const sizes = known ? [size, packed.length] : [0, 0];
      const extra = zip64 ? fields([2, 1], [2, 16], [8, sizes[0]], [8, sizes[1]]) : Buffer.alloc(0);
      const narrow = sizes.toReversed().map((n) => [4, zip64 ? 0xffffffff : n]);
      return [fields([2, 45], [2, flags | (streamed ? 8 : 0)], [2, method], [4, 0], [4, known ? crc : 0], ...narrow, [2, name.length], [2, extra.length]), extra];
    };
    const [[local, localExtra], [central, extra]] = [header(!streamed), header(true)];
    const width = zip64 ? 8 : 4;
    const descriptor = streamed ? [fields([4, 0x08074b50], [4, crc], [width, packed.length], [width, size])] : [];
    const record = [fields([4, 0x04034b50]), local, name, localExtra, packed, ...descriptor];
    directory.push(Buffer.concat([fields([4, 0x02014b50], [2, 45]), central, fields([6, 0], [4, 0], [4, offset]), name, extra]));
    body.push(...record);
    offset += record.reduce((sum, part) => sum + part.length, 0);
  }
  const [listing, n] = [Buffer.concat(directory), directory.length];
  const end64 = fields([4, 0x06064b50], [8, 44], [2, 45], [2, 45], [8, 0], [8, n], [8, n], [8, listing.length], [8, offset],
    [4, 0x07064b50], [4, 0], [8, offset + listing.length], [4, 1]);
  const end = fields([4, 0x06054b50], [4, 0], [2, n], [2, n], [4, listing.length], [4, zip64 ? 0xffffffff : offset], [2, 0]);
  return Buffer.concat([...body, listing, ...(zip64 ? [end64] : []), end]);
}

export function tarHeader(name, size) {
  const header = Buffer.alloc(512);
  header.write(name);
  header.write(size.toString(8).padStart(11, "0"), 124);
  header.write("        0", 148);
  header.write("ustar\x0000", 257);
  header.write(
    `${header
      .reduce((sum, byte) => sum + byte)
      .toString(8)
      .padStart(6, "0")}\0`,
    148,
  );
  return header;
}

export function tar(members: Record<string, Buffer>) {
  const blocks = Object.entries(members).flatMap(([name, bytes]) => [
    tarHeader(name, bytes.length),
    bytes,
    Buffer.alloc(-bytes.length & 511),
  ]);
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

export function multipart(parts: Buffer[], { before = "", eol = "\r\n" } = {}) {
  const pieces = parts.flatMap((part) => [
    `--edge${eol}Content-Type: application/dicom${eol}${eol}`,
    part,
    eol,
  ]);
  return Buffer.concat([before, ...pieces, `--edge--${eol}`].map((piece) => Buffer.from(piece)));
}

/** The reports of an input named "x", as `check` would print them. */
export async function reportsOf(access, named = true) {
  const reports = [];
  for await (const member of readMembers({ source: "x", named, ...access }, SELECTION)) {
    if (member.named || !isNotDicom(member))
      reports.push(...judgeAll(member.readings, member.source, {}));
  }
  return reports;
}

export const streamOf = (bytes, sizes = [997]) => ({ open: () => chunked(bytes, sizes) });
