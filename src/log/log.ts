// The log: one line for each event on standard error, as JSON or as plain text on a terminal.
import pino from "pino";
import { printable } from "../support/text";

export type Logger = pino.Logger;

const COLOURS: Record<string, number> = { warn: 33, error: 31, fatal: 31 };

function asText(line: string, colour: boolean): string {
  const { time, level, msg, sopInstanceUid } = JSON.parse(line) as Record<
    string,
    string | undefined
  >;
  const label = (level ?? "").toUpperCase().padEnd(5);
  const code = colour && COLOURS[level ?? ""];
  const text = printable(sopInstanceUid ? `${msg} [${sopInstanceUid}]` : (msg ?? ""));
  return `${time} ${code ? `\x1b[${code}m${label}\x1b[0m` : label} ${text}`;
}

export interface LogOptions {
  logLevel: "debug" | "info" | "warn" | "error";
  logFormat: "auto" | "json" | "text";
}

export function createLogger({ logLevel, logFormat }: LogOptions): Logger {
  const terminal = process.stderr.isTTY;
  const text = logFormat === "text" || (logFormat === "auto" && terminal);
  const options = {
    level: logLevel,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) },
  };
  return pino(options, {
    write: (line) =>
      process.stderr.write(
        `${text ? asText(line, terminal && !process.env.NO_COLOR) : printable(line.trimEnd())}\n`,
      ),
  });
}
