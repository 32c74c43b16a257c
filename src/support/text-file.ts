// Reads a text file that a setting names.
import { readFileSync } from "node:fs";
import { UserError, causeOf } from "./errors";
import { decodeTextFile } from "./text";

export function readTextFile(path: string, what: string): string {
  // A URL may be a secret, so it is not repeated.
  if (path.includes("://"))
    throw new UserError(`Cannot read ${what} because a URL was given and not a path`);
  try {
    return decodeTextFile(readFileSync(path));
  } catch (error) {
    throw new UserError(`Cannot read ${what} ${path}: ${causeOf(error)}`);
  }
}
