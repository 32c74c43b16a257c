// Turns a path into inputs: a file, a pipe, standard input, or the files below a folder.
import { createReadStream, fstatSync, readdirSync, statSync } from "node:fs";
import type { BigIntStats } from "node:fs";
import { sep } from "node:path";
import { causeOf, codeOf } from "../support/errors";
import type { Chunks } from "./byte-reader";
import { Pipe } from "./pipe";

export type Input = {
  /** For people: bytes that are not UTF-8 show as replacement characters. */
  source: string;
  /** Named by the user, not found in a folder. */
  named: boolean;
} & (
  | /** A regular file. */ { path: string | Buffer }
  | /** A stream. Most can be read only once. */ { open(): Chunks; reopens?: true }
);

export function canBeReadAgain(input: Input): boolean {
  return "path" in input || input.reopens === true;
}

function failing(source: string, error: unknown): Input {
  const open = (): never => {
    throw error;
  };
  return { source, named: true, open };
}

/** Names stay bytes, held one character each, since not every name is valid UTF-8. */
function fileSystemPath(latin1: string): string | Buffer {
  return /[\x80-\xff]/.test(latin1) ? Buffer.from(latin1, "latin1") : latin1;
}

function* walk(
  folder: string,
  stats: BigIntStats,
  visited: Set<string>,
): Generator<Input, void, void> {
  // A link can lead back up the tree. Some network drives number every folder 0.
  const identity = `${stats.dev}:${stats.ino}`;
  if (stats.ino > 0 && visited.has(identity)) return;
  visited.add(identity);
  const entries = readdirSync(fileSystemPath(folder), { withFileTypes: true, encoding: "latin1" });
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const name = folder.endsWith(sep) ? folder + entry.name : folder + sep + entry.name;
    const path = fileSystemPath(name);
    try {
      const target = entry.isFile() ? undefined : statSync(path, { bigint: true });
      if (target?.isDirectory()) yield* walk(name, target, visited);
      else if (!target || target.isFile()) yield { source: path.toString(), named: false, path };
    } catch (error) {
      yield failing(path.toString(), error);
    }
  }
}

function standardInput(): Chunks {
  const stats = fstatSync(0);
  return stats.isFIFO() || stats.isSocket() ? new Pipe(0) : process.stdin;
}

/** A file, a pipe, "-" for standard input, or every file below a folder. */
export function* inputsOf(path: string): Generator<Input, void, void> {
  if (path === "-") return yield { source: "-", named: true, open: standardInput };
  try {
    const stats = statSync(path, { bigint: true });
    if (stats.isDirectory())
      return yield* walk(Buffer.from(path).toString("latin1"), stats, new Set());
    const access = stats.isFile() ? { path } : { open: () => createReadStream(path) };
    yield { source: path, named: true, ...access };
  } catch (error) {
    yield failing(path, error);
  }
}

/** A system error in plain words. Anything else is a fault of ours, and is thrown on. */
export function unreadable(error: unknown): string {
  if (!codeOf(error)) throw error;
  return `Cannot read the file: ${causeOf(error)}`;
}
