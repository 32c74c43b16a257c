// The matching keys by which a search is split into narrower ones (PS3.4 C.2.2.2).
import { Tag } from "../../../dicom/tags";
import { LIKELY_MODALITIES } from "../../../rules/carriers";
import { textIn } from "../dicomweb";
import type { Row } from "../dicomweb";

export interface MatchingKey {
  name: string;
  /** What the split needs to know of a row's value; "" if it has none. */
  valueIn(row: Row): string;
  /** Matching values that divide `current` among them, given the values seen. None if it cannot. */
  split(current: string | undefined, seen: string[]): string[];
  matches(part: string, value: string): boolean;
}

const DAY_MS = 86_400_000;
const DAY_SECONDS = 86_400;
const DIGITS = [..."0123456789"];
const LETTERS = [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ"];
const [FIRST_DATE, LAST_DATE] = ["19000101", "29991231"];
/** Orthanc compares dates as text, so this range finds the studies whose date is empty. */
export const BEFORE_ALL_DATES = "-18991231";
/** A pattern is sent in a URL, which may be logged, so it never comes near a whole identifier. */
const IDENTIFIER_CHARACTERS = 3;
const UID_CHARACTERS = 6;
/** Without a row to go by, a longer pattern might only spell out one patient's ID. */
const CHARACTERS_WITHOUT_ROWS = 2;
const MOST_NUMBERS = 10_000;
export const COMMON_MODALITIES = [...LIKELY_MODALITIES, "CT", "MR", "PT", "US", "XA", "MG", "DX"];

function dayOf(date: string): number {
  return Date.parse(date.replace(/^(\d{4})(\d\d)(\d\d)$|.*/, "$1-$2-$3T00:00Z")) / DAY_MS;
}

export function dateRange(firstDay: number, lastDay: number): string {
  const date = (day: number): string =>
    new Date(day * DAY_MS).toISOString().slice(0, 10).replaceAll("-", "");
  return `${date(firstDay)}-${date(lastDay)}`;
}

export function datesFrom(date: string): string {
  return `${date}-${LAST_DATE}`;
}

export function today(): number {
  return Math.floor(Date.now() / DAY_MS);
}

function secondOf(time: string): number {
  const [, hours, minutes = 0, seconds = 0] = /^(\d\d)(\d\d)?(\d\d)?(\.\d*)?$/.exec(time) ?? [];
  return Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
}

/** Written so that a server which compares text loses neither `1015` nor `101500.5`. */
function timeRange(first: number, last: number): string {
  const time = (second: number): string =>
    new Date(second * 1000).toISOString().slice(11, 19).replaceAll(":", "");
  return `${time(first).replace(/(00){1,2}$/, "")}-${time(last)}.999999`;
}

/** A date or a time, which is split at the median of the values seen. */
function rangeKey(
  name: "StudyDate" | "StudyTime",
  parse: (text: string) => number,
  format: (first: number, last: number) => string,
  whole: string,
): MatchingKey {
  const bounds = (range: string): [number, number] => {
    const [first = "", last = ""] = range.split("-");
    return [parse(first), parse(last)];
  };
  return {
    name,
    valueIn(row) {
      const [text = ""] = textIn(row, Tag[name]).split(/\.(?=\d*$)/);
      return Number.isNaN(parse(text)) ? "" : text;
    },
    matches(part, value) {
      const [first, last] = bounds(part);
      return !(parse(value) < first || parse(value) > last);
    },
    split(current, seen) {
      const [first, last] = bounds(current ?? whole);
      if (!(first < last)) return [];
      const inside = [...new Set(seen.map(parse))].filter((at) => at >= first && at <= last);
      const middle = inside.sort((a, b) => a - b)[inside.length >> 1];
      // A lone value gets a part of its own.
      const cuts =
        middle === undefined
          ? [Math.ceil((first + last) / 2)]
          : [middle, ...(inside.length === 1 ? [middle + 1] : [])];
      const starts = [first, ...cuts.filter((cut) => cut > first && cut <= last)];
      const parts = starts.map((start, i) => format(start, (starts[i + 1] ?? last + 1) - 1));
      return name === "StudyDate" && !current ? [...parts, BEFORE_ALL_DATES] : parts;
    },
  };
}

/** Splits by the last characters, with patterns such as `*7`. Every character is tried alike. */
function endingKey(name: keyof typeof Tag, alphabet: string[], longest: number): MatchingKey {
  return {
    name,
    valueIn: (row) => textIn(row, Tag[name]).slice(-longest),
    matches: (part, value) => value.toUpperCase().endsWith(part.slice(1).toUpperCase()),
    split(current = "*", seen) {
      const ending = current.slice(1);
      const mayHelp =
        seen.length === 0
          ? ending.length < CHARACTERS_WITHOUT_ROWS
          : ending === "" || seen.length > 1;
      if (!mayHelp || ending.length >= longest || !current.startsWith("*")) return [];
      const lowerCase = seen.some((value) => /[a-z]/.test(value.at(-ending.length - 1) ?? ""));
      const more = lowerCase ? LETTERS.map((letter) => letter.toLowerCase()) : [];
      return [...alphabet, ...more].map((character) => `*${character}${ending}`);
    },
  };
}

/** The standard has no wildcards in UIDs, and Orthanc refuses them, but some servers take them. */
export function uidKey(name: keyof typeof Tag): MatchingKey {
  return endingKey(name, [...DIGITS, "."], UID_CHARACTERS);
}

/** Asks for each number in turn, up to the highest seen or the number of rows expected. */
export function numberKey(name: string, tag: number, expected: number): MatchingKey {
  return {
    name,
    valueIn: (row) => textIn(row, tag),
    matches: (part, value) => Number(part) === Number(value),
    split(current, seen) {
      if (current !== undefined || seen.length === 0) return [];
      const highest = seen.reduce((most, value) => Math.max(most, Number(value) || 0), expected);
      return Array.from({ length: Math.min(highest, MOST_NUMBERS) + 1 }, (_, i) => `${i}`);
    },
  };
}

const identifierKey = (name: keyof typeof Tag): MatchingKey =>
  endingKey(name, [...DIGITS, ...LETTERS], IDENTIFIER_CHARACTERS);

export const STUDY_DATE = rangeKey("StudyDate", dayOf, dateRange, datesFrom(FIRST_DATE));
export const STUDY_TIME = rangeKey("StudyTime", secondOf, timeRange, timeRange(0, DAY_SECONDS - 1));
/** The keys that reach a study which has neither a date nor a time. */
export const UNDATED_KEYS = [uidKey("StudyInstanceUID"), identifierKey("PatientID")];
/** For searches of the whole archive, best first. */
export const STUDY_KEYS = [
  STUDY_DATE,
  STUDY_TIME,
  ...UNDATED_KEYS,
  identifierKey("AccessionNumber"),
  identifierKey("StudyID"),
];
