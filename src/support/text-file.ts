// Reads a text file that a setting names.
import { readFileSync } from "node:fs";
import { UserError, causeOf } from "./errors";
import { decodeTextFile } from "./text";

export function readTextFile(path: string, what: string): string {
  try {
    return decodeTextFile(readFileSync(path));
  } catch (error) {
    throw new UserError(`Cannot read ${what} ${path}: ${causeOf(error)}`);
  }
}
