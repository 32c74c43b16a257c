// The tests that need no server: those that use none of the helpers that start one.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import all from "./jest.config.mjs";

const STARTS_A_SERVER = /\bstart[A-Z]\w+\(/;
/** These start no server, but they read gigabytes, install the package, or run many commands. */
const SLOW = /^(faults|deploy|cli|file-set|imaging.codecs)\b/;

const folder = join(import.meta.dirname, "test");
const isQuick = (path) =>
  path.endsWith(".test.ts") &&
  !SLOW.test(path) &&
  !STARTS_A_SERVER.test(readFileSync(join(folder, path), "utf8"));

export default {
  ...all,
  testMatch: readdirSync(folder, { recursive: true })
    .filter(isQuick)
    .map((path) => `<rootDir>/test/${path}`),
};
