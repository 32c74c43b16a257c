import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

// This file runs from src/support in tests, and from dist/src/support once built.
const root = join(
  __dirname,
  existsSync(join(__dirname, "../../package.json")) ? "../.." : "../../..",
);

export function readPackageFile(path: string): string {
  return readFileSync(join(root, path), "utf8");
}

export const VERSION = (JSON.parse(readPackageFile("package.json")) as { version: string }).version;
