// Turns a frame of the retired big-endian transfer syntax into little endian.

/** How much the first or the second 16-bit word of the 32-bit cells changes from cell to cell. */
function roughness(words: Int16Array, first: number): number {
  let sum = 0;
  for (let at = first + 2; at < words.length; at += 2) {
    sum += Math.abs((words[at] ?? 0) - (words[at - 2] ?? 0));
  }
  return sum;
}

/** In place. OW is a run of 16-bit words, whatever the size of a pixel (PS3.5 8.1.1). */
export function toLittleEndian(frame: Buffer, bitsAllocated: number, vr: string): void {
  if (frame.length % 2 === 1 || (bitsAllocated === 8 && vr !== "OW")) return;
  frame.swap16();
  if (bitsAllocated < 32) return;
  // DCMTK stores the low word first, and other writers the high word. The high one varies less.
  const words = new Int16Array(frame.buffer, frame.byteOffset, frame.length / 2);
  if (roughness(words, 0) < roughness(words, 1)) frame.swap16().swap32();
}
