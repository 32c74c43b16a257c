// The parts of the rules that few instances need. They load on first use, and with `require`,
// because `checkBytes` is synchronous.
/* eslint-disable @typescript-eslint/no-require-imports */
type Grid = typeof import("./grid");
type Table = typeof import("./table");

let grid: Grid | undefined;
let table: Table | undefined;

export const readGrid: Grid["readGrid"] = (...given) =>
  (grid ??= require("./grid") as Grid).readGrid(...given);

export const readTable: Table["readTable"] = (...given) =>
  (table ??= require("./table") as Table).readTable(...given);
