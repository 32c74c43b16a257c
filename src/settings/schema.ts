// The one source of flags, MATRIXWATCH_* variables, file keys and docs/settings.md.
import { DEFAULT_THRESHOLDS, THRESHOLD_HELP } from "../report/thresholds";
import type { Thresholds } from "../report/thresholds";
import { DEFAULT_FOLD_LIMIT } from "../rules/catalogue/deformation-rules";
import {
  DEFAULT_LIMIT,
  DEFAULT_TOLERANCE,
  parseBound,
  parseOverrides,
  parseSeverities,
  parseShare,
} from "../rules/rule-settings";
import { UserError } from "../support/errors";
import { NOTIFICATION_SETTINGS } from "./notification-settings";
import * as as from "./parsers";
import type { Parser } from "./parsers";

export interface Setting<T = unknown> {
  /** The flag's placeholder. Empty for a switch. */
  argument: string;
  parse: Parser<T>;
  help: string;
  /** As a user would write it. */
  default?: string;
  /** A path: in the settings file, it is relative to that file. */
  path?: true;
  /** The flag may be given several times. */
  repeats?: true;
  /** Names the setting whose value this file holds. */
  holds?: string;
}

// The lists are loaded only when a name has to be checked, so that `check` starts quickly.
async function writeBack(raw: unknown): Promise<string[]> {
  const { WRITE_BACKS } = await import("../writeback/write-backs");
  const names = as.listOf(as.oneOf(...WRITE_BACKS.map(({ name }) => name), "none"))(raw);
  if (names.includes("none") && names.length > 1) throw new UserError("cannot be none and more");
  return [...new Set(names.filter((name) => name !== "none"))];
}

async function source(raw: unknown): Promise<string> {
  if (raw === "auto") return raw;
  const { SOURCES } = await import("../archive/sources");
  return as.oneOf("auto", ...SOURCES.map(({ name }) => name))(raw);
}

const file = { argument: "FILE", parse: as.text, path: true } as const;
const words = { argument: "TEXT", parse: as.text } as const;
const time = { argument: "TIME", parse: as.duration } as const;

function distance(name: keyof Thresholds): Setting<number> & { default: string } {
  return {
    argument: "MM",
    parse: as.rate,
    default: `${DEFAULT_THRESHOLDS[name]}`,
    help: THRESHOLD_HELP[name],
  };
}

// prettier-ignore
export const GROUPS = {
  rules: {
    tolerance: { argument: "NUMBER", parse: parseBound, default: `${DEFAULT_TOLERANCE}`, help: "above this a matrix is imprecise" },
    limit: { argument: "NUMBER", parse: parseBound, default: `${DEFAULT_LIMIT}`, help: "above this a matrix is not of its type" },
    foldLimit: { argument: "SHARE", parse: parseShare, default: `${DEFAULT_FOLD_LIMIT}`, help: "a deformation grid may fold in this share of its cells" },
    rules: { argument: "ID=SEVERITY", parse: (raw: unknown) => parseSeverities(as.pairs(raw)), repeats: true, help: "set a rule to error, warning, info or off" },
    overrides: { argument: "JSON", parse: (raw: unknown) => parseOverrides(as.structured(raw)), help: "tolerance, limit, foldLimit and rules for one manufacturer and model" },
  },
  context: {
    context: { argument: "SWITCH", parse: as.oneOf("on", "off"), default: "on", help: "on or off: compare each registration with its images and with other registrations" },
    overlapGapMm: distance("overlapGapMm"),
    agreementMm: distance("agreementMm"),
    inverseConflictMm: distance("inverseConflictMm"),
    loopMm: distance("loopMm"),
    images: { argument: "", parse: as.yesOrNo, help: "also compare the pixels of the registered series; this reads whole series" },
  },
  output: {
    format: { argument: "FORMAT", parse: as.oneOf("text", "json", "ndjson", "csv"), default: "text", help: "text, json, ndjson or csv" },
    failOn: { argument: "VERDICT", parse: as.oneOf("fail", "warn"), default: "fail", help: "fail or warn: the mildest verdict that gives exit status 1" },
    failOnEmpty: { argument: "", parse: as.yesOrNo, help: "give exit status 2 if no DICOM is found" },
  },
  access: {
    username: { ...words, help: "user name for Basic authentication" },
    password: { ...words, help: "its password" },
    passwordFile: { ...file, holds: "password", help: "a file that holds the password" },
    token: { ...words, help: "a fixed bearer token" },
    tokenFile: { ...file, help: "a file that holds a bearer token; read again each minute and after a refusal" },
    tokenCommand: { ...words, argument: "COMMAND", help: "a command that prints a bearer token; run again every 5 minutes and after a refusal" },
    oauthTokenUrl: { argument: "URL", parse: as.url("https", "http"), help: "the token endpoint for OAuth 2 client credentials" },
    oauthClientId: { ...words, help: "the OAuth 2 client id" },
    oauthClientSecret: { ...words, help: "its secret" },
    oauthClientSecretFile: { ...file, holds: "oauthClientSecret", help: "a file that holds the secret" },
    oauthScope: { ...words, help: "the scope to ask for" },
    headers: { argument: "HEADER", parse: as.headers, repeats: true, help: 'an extra request header, as "Name: value"' },
    headersFile: { ...file, holds: "headers", help: "a file of such headers, one a line" },
    caFile: { ...file, help: "a private certificate authority (PEM), trusted beside the public ones, for https:// and rediss://" },
    certFile: { ...file, help: "a client certificate (PEM), for the archive or a Redis that asks for one" },
    keyFile: { ...file, help: "its key (PEM)" },
    proxyFromEnv: { argument: "", parse: as.yesOrNo, help: "use HTTPS_PROXY, HTTP_PROXY and NO_PROXY for the archive, the OAuth token endpoint and the webhook" },
    timeout: { ...time, default: "30s", help: "how long the archive may stay silent in a request" },
    maxRequestsPerSecond: { argument: "NUMBER", parse: as.rate, help: "a cap on requests to the archive, across all workers" },
  },
  discovery: {
    source: { argument: "SOURCE", parse: source, default: "auto", help: "how instances are found: auto, orthanc, qido or azure" },
    scope: { argument: "SCOPE", parse: as.oneOf("all", "likely"), default: "all", help: "all instances, or only the likely carriers of a matrix" },
    screen: { argument: "WAY", parse: as.oneOf("auto", "bytes"), default: "auto", help: "auto, or bytes to read even unlikely carriers from their stored bytes" },
    seriesMetadata: { argument: "WHEN", parse: as.oneOf("auto", "allow", "forbid"), default: "auto", help: "whether qido asks for the metadata of a whole series or study: auto (where the archive shows that this is safe), allow or forbid" },
    maxAttempts: { argument: "N", parse: as.integer(1, 20), default: "5", help: "failed retrievals before an instance is given up as error; outages do not count" },
  },
  work: {
    concurrency: { argument: "N", parse: as.integer(0, 256), default: "4", help: "jobs at a time in each lane, in this process; 0 leaves all to worker processes" },
  },
  scan: {
    study: { argument: "UID", parse: as.matching(/^[\w.-]{1,64}$/, "a Study Instance UID"), help: "only this study" },
    since: { argument: "DATE", parse: as.date, help: "only studies with this Study Date or a later one" },
  },
  queue: {
    redis: { argument: "URL", parse: as.url("redis", "rediss"), help: "queue through BullMQ on this Redis, not in-process" },
    redisFile: { ...file, holds: "redis", help: "a file that holds that URL" },
    queueName: { argument: "NAME", parse: as.matching(/^[\w-]{1,64}$/, "letters, digits, - and _"), help: "set alike on watch and workers that reach the archive by different URLs" },
  },
  writeBack: {
    writeBack: { argument: "KINDS", parse: writeBack, help: "tags, sr, both with a comma, or none; tags on Orthanc's own API, else none" },
    srFrom: { argument: "VERDICT", parse: as.oneOf("fail", "warn", "pass"), default: "fail", help: "fail, warn or pass: the mildest verdict that gets a Structured Report" },
    reportAttachment: { argument: "WHEN", parse: as.oneOf("auto", "always", "never"), help: "auto, always or never: whether Orthanc gets the report as an attachment; auto, the default, writes it only where storage has no cap" },
    tagNumber: { argument: "N", parse: as.integer(1024, 65535), default: "4213", help: "the number of Orthanc's metadata and attachment" },
    labelPrefix: { argument: "TEXT", parse: as.matching(/^[\w-]{1,58}$/, "up to 58 letters, digits, - and _"), default: "matrixwatch", help: "Orthanc's labels are PREFIX-VERDICT" },
  },
  ledger: {
    dataDir: { ...file, argument: "DIR", default: "matrixwatch-data", help: "the folder of the ledger, the database in which the service keeps its state" },
  },
  watch: {
    from: { argument: "WHEN", parse: as.oneOf("start", "now"), default: "start", help: "start or now: whether a new ledger also takes what the archive already holds" },
    pollInterval: { ...time, help: "between looks for new instances; 500ms on Orthanc's change feed, else 10s" },
    sweepRate: { argument: "NUMBER", parse: as.rate, default: "20", help: "searches a second in the qido sweep" },
    recentDays: { argument: "N", parse: as.integer(0, 365), default: "2", help: "how far back a study counts as recent, for qido" },
    reconcileInterval: { ...time, default: "24h", help: "between full comparisons of the archive with the ledger" },
    rereadRate: { argument: "NUMBER", parse: as.rate, default: "2", help: "likely carriers that are read again each second at most, for qido, to see overwrites" },
    contextDelay: { ...time, default: "20s", help: "how long a study must stay unchanged before its registrations are compared" },
    presenceInterval: { ...time, default: "20s", help: "between looks for failures that were deleted from the archive" },
    archiveMoved: { argument: "", parse: as.yesOrNo, help: "accept that the ledger's archive now has this URL" },
  },
  web: {
    listen: { argument: "HOST:PORT", parse: as.address, default: "127.0.0.1:9213", help: "where the page, the API and the metrics are served" },
    apiToken: { ...words, help: "guards the page and the API, as a password or a bearer token; required off loopback" },
    apiTokenFile: { ...file, holds: "apiToken", help: "a file that holds it" },
    readToken: { ...words, help: "a second token, which can read results but changes nothing and sees no patient" },
    readTokenFile: { ...file, holds: "readToken", help: "a file that holds it" },
    userHeader: { argument: "NAME", parse: as.matching(/^(?!(proxy-)?authorization$|cookie$)[\w-]+$/i, "the name of a header that holds a user name, such as X-Remote-User"), help: "the header in which your proxy names the user who has signed in" },
    trustedProxies: { argument: "ADDRESSES", parse: as.listOf(as.text), repeats: true, help: "the IP addresses or networks from which that header is believed; without this, only this machine" },
    showPatient: { argument: "", parse: as.yesOrNo, help: "show the patient on a result's page and in the CSV, read from the archive each time; needs the API token" },
    explorerUrl: { argument: "URL", parse: as.url("http", "https"), help: "Orthanc's address as browsers reach it, for the links to Orthanc Explorer; without this, the archive's URL" },
    hintToken: { ...words, help: "a token for POST /api/v1/notify alone, which may also be given in the URL as ?token=" },
    hintTokenFile: { ...file, holds: "hintToken", help: "a file that holds it" },
    allowedHosts: { argument: "NAMES", parse: as.listOf(as.matching(/^[\w.-]+(:\d{1,5})?$/, "host names, each as NAME or NAME:PORT")), repeats: true, help: "further host names by which people reach the page; behind a proxy, as NAME:PORT" },
    viewerUrl: { argument: "TEMPLATE", parse: as.viewerUrl, help: "a link into your viewer, with {studyInstanceUid}, {seriesInstanceUid} or {sopInstanceUid}" },
    maxUploadMib: { argument: "N", parse: as.integer(1, 4096), default: "512", help: "the largest file that the page or the API checks" },
  },
  notify: NOTIFICATION_SETTINGS,
  doctor: {
    sendTest: { argument: "", parse: as.yesOrNo, help: "send a test message by webhook and e-mail" },
  },
  log: {
    logLevel: { argument: "LEVEL", parse: as.oneOf("debug", "info", "warn", "error"), default: "info", help: "debug, info, warn or error" },
    logFormat: { argument: "FORMAT", parse: as.oneOf("auto", "json", "text"), default: "auto", help: "json, text, or auto for text on a terminal" },
  },
} as const satisfies Record<string, Record<string, Setting>>;

export type Group = keyof typeof GROUPS;

type Merged<U> = (U extends unknown ? (all: U) => void : never) extends (all: infer I) => void
  ? I
  : never;
type Table = Merged<(typeof GROUPS)[Group]>;

export type Settings = {
  -readonly [K in keyof Table]: Table[K] extends { parse: Parser<infer T> }
    ? Table[K] extends { default: string }
      ? Awaited<T>
      : Awaited<T> | undefined
    : never;
};

export const SETTINGS: ReadonlyMap<string, Setting> = new Map(
  Object.values(GROUPS).flatMap((group) => Object.entries<Setting>(group)),
);

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

export function variableOf(key: string): string {
  return `MATRIXWATCH_${key.replace(/[A-Z]/g, "_$&").toUpperCase()}`;
}
