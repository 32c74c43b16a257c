// The steps that make the ledger's tables. Entry n takes a ledger from version n to n + 1 (SQLite's
// user_version). A released step is never edited: add another. Times are milliseconds since 1970.
import { AUTHORS } from "./authors";
import { COMPARISONS } from "./comparisons";
import { COPIES } from "./copies";
import { FIRST_RELEASE } from "./first-release";
import { FIRST_TABLES } from "./first-tables";
import { HISTORY } from "./history";
import { OUTBOX } from "./outbox";
import { RESULT_GROUPS } from "./result-groups";
import { SEEN_KEYS } from "./seen-keys";
import { SERIES } from "./series";

export const MIGRATIONS: readonly string[] = [
  FIRST_TABLES,
  FIRST_RELEASE,
  HISTORY,
  OUTBOX,
  COMPARISONS,
  RESULT_GROUPS,
  AUTHORS,
  COPIES,
  SEEN_KEYS,
  SERIES,
];
