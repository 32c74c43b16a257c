// A pipe gives every byte once and in order, however its writer and its reader take turns.
import { execFileSync } from "node:child_process";
import { constants, openSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Pipe } from "../../src/inputs/pipe";
import { scratch } from "../support/processes";

const BYTES = Buffer.from(Uint32Array.from({ length: 500_001 }, (_, i) => i).buffer);

function filledPipe() {
  const path = join(scratch(), "pipe");
  execFileSync("mkfifo", [path]);
  const pipe = new Pipe(openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
  void writeFile(path, BYTES);
  return pipe;
}

test("its chunks stay valid", async () => {
  const chunks = [];
  for await (const chunk of filledPipe()) chunks.push(chunk);
  expect(Buffer.concat(chunks).equals(BYTES)).toBe(true);
});

test.each([1, 3, Infinity])(
  "a reused buffer is left alone while the reader waits at one chunk in %d",
  async (every) => {
    const pipe = Object.assign(filledPipe(), { reusesBuffers: true });
    const copies = [];
    for await (const chunk of pipe) {
      if (copies.length % every === 0) await sleep(3);
      copies.push(Buffer.from(chunk));
    }
    expect(Buffer.concat(copies).equals(BYTES)).toBe(true);
  },
);
