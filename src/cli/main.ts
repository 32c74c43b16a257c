#!/usr/bin/env node
// The entry point: runs a command, and turns its end into an exit status.
import { CommanderError } from "commander";
import { UserError, causeOf, codeOf } from "../support/errors";
import { printable } from "../support/text";
import { createProgram } from "./program";

/** Never 1, which means that a matrix failed. */
const TROUBLE = 2;

function exit(status: number): void {
  // A library may leave a timer behind, so the process is ended once its output is out.
  process.stdout.write("", () => process.stderr.write("", () => process.exit(status)));
}

function fail(error: unknown): void {
  if (error instanceof CommanderError) return exit(error.exitCode === 0 ? 0 : TROUBLE);
  const text =
    error instanceof UserError
      ? printable(error.message)
      : `internal error: ${(error as Error).stack}`;
  process.stderr.write(`matrixwatch: ${text}\n`);
  exit(TROUBLE);
}

process.stdout.on("error", (error) => {
  // The reader has left, as `head` does.
  if (codeOf(error) === "EPIPE") process.exit();
  process.stderr.write(`matrixwatch: cannot write the results: ${causeOf(error)}\n`);
  process.exit(TROUBLE);
});
// A log that cannot be written is no reason to stop judging.
process.stderr.on("error", () => {});
process.on("uncaughtException", fail);
createProgram(exit).parseAsync().catch(fail);
