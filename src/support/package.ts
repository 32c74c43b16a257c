// The version of this package.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

// This file runs from src/support in tests, and from dist/src/support once built.
const root = join(
  __dirname,
  existsSync(join(__dirname, "../../package.json")) ? "../.." : "../../..",
);

export const VERSION = (
  JSON.parse(readFileSync(join(root, "package.json"), "utf8")) as { version: string }
).version;
