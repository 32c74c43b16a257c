// Tries each thing that `watch` needs, and says what to mend.
import type { Endpoint } from "../archive/archive";
import { ArchiveError, failedWith, isRefusal } from "../archive/archive-error";
import { ONE_RUN_WAIT_MS, archiveAt, detect, feedAt } from "../archive/connect";
import type { Discovery, FeedContext } from "../archive/feed";
import type { Http } from "../archive/http/http";
import { secureContextFor } from "../archive/http/secure-context";
import { sourceNamed } from "../archive/sources";
import { ReadError } from "../dicom/read-error";
import { inspectLedger } from "../ledger/inspect";
import { SELECTION } from "../rules/attributes";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import type { Remark } from "../support/remark";
import { sleep } from "../support/time";
import { chooseWriteBacks, examineWriteBacks, writeBackOptionsOf } from "../writeback/write-backs";
import { storedIdentityOf } from "../coordinator/archive-identity";
import { queueNameFor } from "../queue/queue-name";
import { assertStartable } from "../coordinator/start-checks";
import { examineNotifications } from "./notifications";
import { describeRoute } from "./proxy";

export interface Diagnosis extends Remark {
  subject: string;
}

/** Text alone means that all is well. */
export type Finding = string | Remark;

const REMEDIES: Partial<Record<ArchiveError["outcome"], string>> = {
  unreachable: "Check the host, the port, the firewall and that the archive is running.",
  timeout: "Check the firewall, or raise --timeout.",
  denied: "Check --username and --password, or the token settings, and the account's rights.",
  not_found:
    "Give Orthanc's root, or a DICOMweb root: the URL that has /studies directly below it.",
  bad_reply:
    "Check that the URL is the archive's own, and that no proxy or login page stands in between.",
  throttled: "Try later, and set --max-requests-per-second.",
};

function problem(subject: string, error: unknown): Diagnosis {
  if (!(error instanceof ArchiveError || error instanceof UserError)) throw error;
  // A refusal by Orthanc's own API brings its remedy with it.
  const needsRemedy =
    error instanceof ArchiveError && !(isRefusal(error) && error.message.includes("--source"));
  const remedy = needsRemedy ? (REMEDIES[error.outcome] ?? "See the archive's own log.") : "";
  return { subject, status: "problem", text: `${error.message}. ${remedy}`.trim() };
}

export async function examine(
  subject: string,
  test: () => Finding | Promise<Finding>,
): Promise<Diagnosis> {
  try {
    const found = await test();
    return typeof found === "string"
      ? { subject, status: "ok", text: found }
      : { subject, ...found };
  } catch (error) {
    return problem(subject, error);
  }
}

/** Runs the source's own listing as far as its first instance. */
function firstInstance(
  http: Http,
  endpoint: Endpoint,
  settings: Settings,
): Promise<Discovery | undefined> {
  return new Promise((resolve, reject) => {
    let over = false;
    const context: FeedContext = {
      options: { ...settings, scope: "all" },
      fromNow: false,
      state: () => undefined,
      listing: () => undefined,
      commit({ found: [first] = [] }) {
        if (first) resolve(first);
        over ||= first !== undefined;
      },
      withRetries: (work) => (over ? Promise.reject(new Error("found")) : work()),
      sleep,
      polled() {},
      notice() {},
      gap: (message) => reject(new ArchiveError("refused", message)),
    };
    feedAt(http, endpoint, context)
      .listOnce()
      .then(() => resolve(undefined), reject);
  });
}

async function* examineWriteBack(
  http: Http,
  endpoint: Endpoint,
  settings: Settings,
  ledgerFromFirstRelease: boolean,
): AsyncGenerator<Diagnosis, void, void> {
  const subject = "write-back";
  try {
    const chosen = chooseWriteBacks(endpoint.source, settings.writeBack);
    if (chosen.length === 0) yield { subject, status: "ok", text: "none" };
    const options = writeBackOptionsOf(settings, ledgerFromFirstRelease);
    const context = { http, endpoint, archive: archiveAt(http, endpoint), options };
    for (const { status, text } of await examineWriteBacks(chosen, context)) {
      const untried =
        status === "problem" ? "" : " doctor writes nothing, so it has not tried this.";
      yield { subject, status, text: text + untried };
    }
  } catch (error) {
    yield problem(subject, error);
  }
}

async function* examineArchive(
  http: Http,
  source: string,
  settings: Settings,
  ledgerFromFirstRelease: boolean,
): AsyncGenerator<Diagnosis, void, void> {
  const connected: Diagnosis = {
    subject: "connection",
    status: "ok",
    text: `${http.url.host} answers`,
  };
  let endpoint: Endpoint;
  try {
    endpoint = await detect(http, source, ONE_RUN_WAIT_MS);
  } catch (error) {
    if (failedWith(error, "unreachable", "timeout")) return yield problem("connection", error);
    if (error instanceof ArchiveError && error.status) yield connected;
    return yield problem(failedWith(error, "denied") ? "credentials" : "source", error);
  }
  yield connected;
  yield { subject: "credentials", status: "ok", text: "the archive lets us in" };
  yield await examine(
    "source",
    () =>
      sourceNamed(endpoint.source).examine?.(http) ??
      `${endpoint.source}, at ${http.base}${endpoint.webPath}`,
  );
  let sample: Discovery | undefined;
  yield await examine("search", async () => {
    sample = await firstInstance(http, endpoint, settings);
    return sample
      ? "studies, series and instances can be listed"
      : { status: "note", text: "works, but the archive is empty, so retrieval was not tried" };
  });
  if (sample) {
    const { ref } = sample;
    yield await examine("retrieval", async () => {
      const reading = await archiveAt(http, endpoint).read(ref, SELECTION);
      return reading instanceof ReadError
        ? {
            status: "note",
            text: `works, but the instance tried is unreadable: ${reading.message}`,
          }
        : "an instance's stored bytes were read";
    });
  }
  yield* examineWriteBack(http, endpoint, settings, ledgerFromFirstRelease);
}

async function examineRedis(url: string, name: string, settings: Settings): Promise<Remark> {
  const [{ RedisLink }, { diagnoseRedis }] = await Promise.all([
    import("../queue/redis"),
    import("../queue/redis-diagnosis"),
  ]);
  return diagnoseRedis(new RedisLink(url, name, secureContextFor(settings)));
}

/** Tries what `watch` would do with these settings, and writes nothing anywhere. */
export async function* diagnose(
  http: Http,
  settings: Settings,
): AsyncGenerator<Diagnosis, void, void> {
  let { source } = settings;
  let ledgerFromFirstRelease = false;
  const local = [
    await examine("settings", () => {
      assertStartable(settings);
      return "";
    }),
    await examine("data folder", () => {
      const ledger = inspectLedger(settings.dataDir);
      ledgerFromFirstRelease = ledger.isFromFirstRelease;
      // A ledger keeps the source that it was made with.
      source = storedIdentityOf(ledger, http.base, settings)?.endpoint.source ?? source;
      return "";
    }),
  ];
  yield* local.filter(({ status }) => status !== "ok");
  if (settings.proxyFromEnv) yield await examine("proxy", () => describeRoute(http.url));
  yield* examineArchive(http, source, settings, ledgerFromFirstRelease);
  const { redis } = settings;
  yield await examine("queue", () =>
    redis
      ? examineRedis(redis, queueNameFor(http.base, settings), settings)
      : Promise.resolve("in-process, since no --redis is given"),
  );
  yield* examineNotifications(http.url.host, settings);
}
