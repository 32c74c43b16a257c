// Each parser takes a flag's, a variable's or a file's value. None quotes it: it may be a secret.
import { UserError } from "../support/errors";
import { isRecord } from "../support/text";

export type Parser<T> = (raw: unknown) => T;

export function text(raw: unknown): string {
  if (typeof raw !== "string") throw new UserError("must be one piece of text");
  return raw;
}

export function matching(pattern: RegExp, expected: string): Parser<string> {
  return (raw) => {
    if (!pattern.test(text(raw).trim())) throw new UserError(`must be ${expected}`);
    return text(raw).trim();
  };
}

export function oneOf<const T extends string>(...choices: T[]): Parser<T> {
  return (raw) => {
    const choice = choices.find((one) => one === text(raw).trim().toLowerCase());
    if (!choice) throw new UserError(`must be one of: ${choices.join(", ")}`);
    return choice;
  };
}

export function yesOrNo(raw: unknown): boolean {
  return (
    raw === true ||
    ["true", "yes", "1"].includes(oneOf("true", "false", "yes", "no", "1", "0")(raw))
  );
}

export function integer(least: number, most: number): Parser<number> {
  return (raw) => {
    const value = /^\d+$/.test(text(raw).trim()) ? Number(raw) : NaN;
    if (value >= least && value <= most) return value;
    throw new UserError(`must be a whole number from ${least} to ${most}`);
  };
}

export function rate(raw: unknown): number {
  const value = Number(matching(/^\d+(\.\d+)?$/, "a number above 0, such as 20 or 0.5")(raw));
  if (value === 0) throw new UserError("must be above 0");
  return value;
}

const UNIT_MS: Record<string, number> = { ms: 1, s: 1e3, m: 60e3, h: 3600e3, d: 86400e3 };

/** In milliseconds. A bare number is seconds. */
export function duration(raw: unknown): number {
  const [, amount, unit = "s"] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)?$/.exec(text(raw).trim()) ?? [];
  const ms = Math.round(Number(amount) * (UNIT_MS[unit] ?? NaN));
  // Node's timers overflow at 24.8 days.
  if (ms >= 10 && ms <= 21 * 86400e3) return ms;
  throw new UserError("must be a time from 10ms to 21d, such as 500ms, 10s, 5m or 24h");
}

export function listOf<T>(parse: Parser<T>): Parser<T[]> {
  return (raw) =>
    [raw]
      .flat()
      .flatMap((one) => text(one).split(","))
      .map((one) => parse(one.trim()));
}

export function url(...protocols: string[]): Parser<string> {
  return (raw) => {
    const given = text(raw).trim();
    const parsed = URL.parse(given);
    if (parsed?.hostname && protocols.includes(parsed.protocol.slice(0, -1))) return given;
    throw new UserError(
      `must be a URL that starts with ${protocols.map((p) => `${p}://`).join(" or ")}`,
    );
  };
}

const VIEWER_PLACEHOLDERS = ["{studyInstanceUid}", "{seriesInstanceUid}", "{sopInstanceUid}"];

/** Placeholders may be in any letter case. Other braces, as in JSON, belong to the link. */
export function viewerUrl(raw: unknown): string {
  const template = url("http", "https")(raw);
  const unknown = template
    .match(/\{[\w .-]+\}/g)
    ?.find(
      (found) => !VIEWER_PLACEHOLDERS.some((known) => known.toLowerCase() === found.toLowerCase()),
    );
  if (!unknown) return template;
  throw new UserError(
    `has the unknown placeholder ${unknown}. The known ones are ${VIEWER_PLACEHOLDERS.join(", ")}`,
  );
}

export function address(raw: unknown): { host: string; port: number } {
  const [, bracketed, plain, port] =
    /^(?:\[(.+)\]|([\w.-]+)):(\d{1,5})$/.exec(text(raw).trim()) ?? [];
  const host = bracketed ?? plain;
  if (host && Number(port) <= 65535) return { host, port: Number(port) };
  throw new UserError("must be HOST:PORT, such as 127.0.0.1:9213");
}

/** As DICOM writes a date: YYYYMMDD. */
export function date(raw: unknown): string {
  const [, year, month, day] = /^(\d{4})-?(\d\d)-?(\d\d)$/.exec(text(raw).trim()) ?? [];
  const iso = `${year}-${month}-${day}`;
  if (new Date(iso).toJSON()?.startsWith(iso)) return `${year}${month}${day}`;
  throw new UserError("must be a date, as YYYY-MM-DD or YYYYMMDD");
}

/** A map, or lines of "Name: value". */
export function headers(raw: unknown): Record<string, string> {
  const lines = isRecord(raw)
    ? Object.entries(raw).map(([name, value]) => `${name}: ${text(value)}`)
    : [raw].flat().flatMap((one) => text(one).split(/\r?\n/));
  return Object.fromEntries(
    lines
      .filter((line) => line.trim() !== "")
      .map((line) => {
        const [, name, value = ""] = /^([\w-]+):([\t -~]*)$/.exec(line.trim()) ?? [];
        if (!name) throw new UserError('must be "Name: value", in plain ASCII');
        return [name.toLowerCase(), value.trim()];
      }),
  );
}

/** A map, or "a=1,b=2". */
export function pairs(raw: unknown): unknown {
  if (isRecord(raw)) return raw;
  return Object.fromEntries(
    listOf((one) => text(one).split("=", 2))(raw).map(([k = "", v]) => [k.trim(), v]),
  );
}

/** A list in a file; JSON in a flag or a variable. */
export function structured(raw: unknown): unknown {
  try {
    return typeof raw === "string" ? JSON.parse(raw) : raw;
  } catch {
    throw new UserError("must be a YAML list in the settings file, or JSON elsewhere");
  }
}
