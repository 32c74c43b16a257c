// Follows a run of zeros where an element of the top-level data set is due.
import { PREAMBLE_BYTES, isZeros } from "./framing";

/** Some media fill a file up to a whole block. A copy that was broken off leaves more. */
const LONGEST_PADDING = 4096;
const FIRST_OF_DICM = 0x44;

export class Padding {
  private length = 0;

  constructor(readonly start: number) {}

  get isTooLong(): boolean {
    return this.length > LONGEST_PADDING;
  }

  /** Takes the next bytes. Once the zeros end, it tells what follows them. */
  push(bytes: Buffer): "file" | "data" | undefined {
    if (isZeros(bytes)) return void (this.length += bytes.length);
    const at = bytes.findIndex((byte) => byte !== 0);
    return this.length + at === PREAMBLE_BYTES && bytes[at] === FIRST_OF_DICM ? "file" : "data";
  }
}
