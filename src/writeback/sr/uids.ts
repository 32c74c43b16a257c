// Makes the UIDs of our Structured Reports, and recognises them again.
import { createHash } from "node:crypto";

/** The first 48 bits of every UUID that we make, by which our own reports are known again. */
const MARK = Buffer.from("mxwtch");

/** A UID under 2.25 (PS3.5 B.2), from a version 8 UUID that depends on `parts` alone. */
export function derivedUid(...parts: string[]): string {
  const hash = createHash("sha256").update(JSON.stringify(parts)).digest();
  const uuid = Buffer.concat([MARK, hash], 16);
  uuid[6] = 0x80 | (uuid.readUInt8(6) & 0x0f);
  uuid[8] = 0x80 | (uuid.readUInt8(8) & 0x3f);
  return `2.25.${BigInt(`0x${uuid.toString("hex")}`)}`;
}

export function isOwnUid(uid: string): boolean {
  return (
    /^2\.25\.\d{39}$/.test(uid) &&
    BigInt(uid.slice(5)).toString(16).startsWith(MARK.toString("hex"))
  );
}
