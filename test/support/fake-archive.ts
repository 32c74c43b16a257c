// A fake DICOMweb server with the documented quirks of archives that cannot be run in the tests.
import { encode, toJson } from "./dicom";
import type { DataSet } from "./dicom";
import { seriesOf, studyOf, uidOf } from "./objects";
import { startServer } from "./proxy";
import type { Exchange } from "./proxy";

export interface Quirks {
  /** Pages are silently shortened to this. */
  pageRows?: number;
  emptyIs204?: boolean;
  /** Each page starts with the last row of the one before. */
  repeatsRows?: boolean;
  newestFirst?: boolean;
  noCounts?: boolean;
  noTopLevelSeries?: boolean;
  offsetCap?: { rows: number; answer: "400" | "empty" | "restart" };
  /** dcm4chee: 413 for a search with more matches than this, whatever its limit. */
  mostMatches?: number;
  /** dcm4chee: fully rejected studies, which count in the offset and are never shown. */
  rejectedStudies?: string[];
  uidWildcards?: boolean;
  /** No WADO-RS metadata or bytes of a whole study or series. */
  noBulkMetadata?: boolean;
  /** AWS: an instance comes as plain application/dicom, whatever is asked for, or only if that is. */
  singlePart?: "always" | "on request";
  /** Azure: an instance search shows the SOP class only if it is asked for. */
  sopClassOnRequest?: boolean;
  metadata?: (json: Record<string, unknown>) => Record<string, unknown>;
  /** Azure's change feed, below this version. */
  changeFeed?: "v1" | "v2";
  /** Azure: the data partition that holds the objects. */
  partition?: string;
  /** dcm4chee's root, and the lowest level whose receive time it matches. */
  receiveTime?: "series" | "studies" | "ignored";
}

const LEVELS = {
  studies: [studyOf, "00201208"],
  series: [seriesOf, "00201209"],
  instances: [uidOf, undefined],
} as const;
const RETURNED = {
  studies: [0x00080020, 0x00080030, 0x00100020, 0x0020000d],
  series: [0x00080060, 0x0020000d, 0x0020000e],
  instances: [0x00080016, 0x00080018, 0x00200013, 0x00280010, 0x00280011, 0x00280100],
};

const MATCHED = {
  Modality: 0x00080060,
  ModalitiesInStudy: 0x00080060,
  StudyDate: 0x00080020,
  StudyTime: 0x00080030,
  PatientID: 0x00100020,
  StudyInstanceUID: 0x0020000d,
  SeriesInstanceUID: 0x0020000e,
  SOPInstanceUID: 0x00080018,
  InstanceNumber: 0x00200013,
};

const RECEIVE_TIME_KEYS = {
  studies: ["StudyReceiveDateTime"],
  series: ["StudyReceiveDateTime", "SeriesReceiveDateTime"],
  ignored: ["StudyReceiveDateTime", "SeriesReceiveDateTime"],
};

/** A DT without an offset is in the archive's own time zone, which is not UTC. */
function parseDateTime(text: string) {
  const [, y, mo, d, h, mi, s, zone = "+0900"] = /^(\d{4})(..)(..)(..)(..)(..)(\+\d{4})?$/.exec(
    text,
  );
  return Date.parse(`${y}-${mo}-${d}T${h}:${mi}:${s}${zone}`);
}

function matches(object: DataSet, key, wanted, { uidWildcards }: Quirks) {
  const value = object.find(([tag]) => tag === MATCHED[key])?.[2] as string;
  if (!value) return false;
  const [from, to] = wanted.split("-");
  if (key === "StudyDate" || key === "StudyTime") return value >= from && value <= to;
  const isPattern = wanted.startsWith("*") && (uidWildcards || !key.endsWith("UID"));
  return isPattern ? value.endsWith(wanted.slice(1)) : value === wanted;
}

function sendParts(objects: DataSet[], { send }: Exchange) {
  const parts = objects.flatMap((object) => [
    Buffer.from("--b 1\r\nContent-Type: application/dicom\r\n\r\n"),
    encode(object),
    Buffer.from("\r\n"),
  ]);
  return send(200, Buffer.concat([...parts, Buffer.from("--b 1--")]), {
    "content-type": 'multipart/related; type="application/dicom"; boundary="b 1"',
  });
}

export async function startFakeArchive(quirks: Quirks = {}, initial: DataSet[] = []) {
  const objects: DataSet[] = [];
  const changes = [];
  const receivedAt = new Map<string, number>();
  const log = (object, Action, PartitionName = quirks.partition) => {
    for (const change of changes)
      if (uidOf(change.object) === uidOf(object) && change.PartitionName === PartitionName)
        change.State = Action === "delete" ? "deleted" : "replaced";
    // Sequence numbers leave gaps that are wider than a page.
    const Sequence = (changes.at(-1)?.Sequence ?? 0) + (changes.length % 50 === 3 ? 250 : 1);
    changes.push({
      object,
      Sequence,
      PartitionName,
      Action,
      State: Action === "delete" ? "deleted" : "current",
      Timestamp: new Date().toISOString(),
    });
  };
  const remove = (object) =>
    objects.splice(0, Infinity, ...objects.filter((one) => uidOf(one) !== uidOf(object)));
  const fake = {
    /** Answers before the fake does, if it returns true. */
    intercept: undefined as (exchange: Exchange) => unknown,
    /** Adds an entry to the change feed alone. */
    log,
    add: (object) => fake.addAt(object, Date.now()),
    addAt(object, time: number) {
      for (const parent of [studyOf(object), seriesOf(object)])
        if (!receivedAt.has(parent)) receivedAt.set(parent, time);
      remove(object);
      objects.push(object);
      log(object, "create");
    },
    remove(object) {
      remove(object);
      log(object, "delete");
    },
  };
  initial.forEach(fake.add);

  function search(level, scope: DataSet[], { query, send }: Exchange) {
    const [identify, countKey] = LEVELS[level];
    const timeKeys = RECEIVE_TIME_KEYS[quirks.receiveTime] ?? [];
    const filters = [...query].filter(
      ([key]) => !["limit", "offset", "includefield", ...timeKeys].includes(key),
    );
    for (const key of timeKeys.filter(
      (key) => query.has(key) && quirks.receiveTime !== "ignored",
    )) {
      const [from, to] = query.get(key).split("-").map(parseDateTime);
      const timeOf = (o) => receivedAt.get(key.startsWith("Study") ? studyOf(o) : seriesOf(o));
      scope = scope.filter((object) => timeOf(object) >= from && timeOf(object) < to + 1000);
    }
    if (filters.some(([key]) => !(key in MATCHED))) return send(400);
    const matching = scope.filter((object) =>
      filters.every(([key, wanted]) => matches(object, key, wanted, quirks)),
    );
    const found = [...new Map(matching.map((object) => [identify(object), object])).values()];
    if (found.length > quirks.mostMatches) return send(413);
    if (quirks.newestFirst) found.reverse();
    let offset = Number(query.get("offset"));
    const cap = quirks.offsetCap;
    if (Number(query.get("limit")) > 200 || (cap?.answer === "400" && offset >= cap.rows))
      return send(400);
    if (cap?.answer === "restart" && offset >= cap.rows) offset = 0;
    if (quirks.repeatsRows && offset > 0) offset--;
    const page = found
      .slice(0, cap?.rows)
      .slice(offset)
      .filter((object) => !quirks.rejectedStudies?.includes(studyOf(object)))
      .slice(0, Math.min(Number(query.get("limit") ?? 100), quirks.pageRows ?? 100));
    if (page.length === 0 && quirks.emptyIs204) return send(204);
    const hidesClass = quirks.sopClassOnRequest && !query.get("includefield")?.includes("00080016");
    const returned = RETURNED[level].filter((tag) => !(hidesClass && tag === 0x00080016));
    const row = (object) => ({
      ...toJson(object.filter(([tag]) => returned.includes(tag))),
      ...(countKey &&
        !quirks.noCounts && {
          [countKey]: {
            vr: "IS",
            Value: [objects.filter((one) => identify(one) === identify(object)).length],
          },
        }),
    });
    return send(200, page.map(row));
  }

  function changeFeed(latest, { query, send }: Exchange) {
    const entry = ({ object, ...change }) => ({
      ...change,
      StudyInstanceUid: studyOf(object),
      SeriesInstanceUid: seriesOf(object),
      SopInstanceUid: uidOf(object),
      Metadata:
        query.get("includeMetadata") === "false" || change.State === "deleted"
          ? null
          : toJson(object),
    });
    if (latest) return changes.length > 0 ? send(200, entry(changes.at(-1))) : send(204);
    const [offset, limit] = [Number(query.get("offset")), Number(query.get("limit"))];
    if (limit > (quirks.changeFeed === "v1" ? 100 : 200)) return send(400);
    const page =
      quirks.changeFeed === "v1"
        ? changes.filter(({ Sequence }) => Sequence > offset && Sequence <= offset + limit)
        : changes
            .filter(({ Timestamp }) => Timestamp >= (query.get("startTime") ?? ""))
            .slice(offset, offset + limit);
    return send(200, page.map(entry));
  }

  const partition = quirks.partition ? `/partitions/${quirks.partition}` : "";
  const plainRoot = quirks.receiveTime ? "/dcm4chee-arc/aets/DCM4CHEE/rs" : "/rs";
  const root = quirks.changeFeed ? `/${quirks.changeFeed}${partition}` : plainRoot;
  const server = await startServer(async (exchange) => {
    const { path, headers, send } = exchange;
    if ((await fake.intercept?.(exchange)) === true) return;
    if (path.startsWith(`/${quirks.changeFeed}/changefeed`))
      return changeFeed(path.includes("/latest"), exchange);
    if (!path.startsWith(`${root}/`)) return send(404);
    const [first, study, second, series, third, sop, fourth] = path
      .split("?")[0]
      .slice(root.length + 1)
      .split("/")
      .map(decodeURIComponent);
    if (!(first in LEVELS) || (first !== "studies" && quirks.noTopLevelSeries)) return send(404);
    if (!sop && (third ?? second) === "metadata" && quirks.noBulkMetadata) return send(406);
    const scope = objects.filter(
      (o) =>
        (!study || studyOf(o) === study) &&
        (!series || seriesOf(o) === series) &&
        (!sop || uidOf(o) === sop),
    );
    if (!sop && (third ?? second) === "metadata")
      return send(
        200,
        scope.map((object) => (quirks.metadata ?? ((json) => json))(toJson(object))),
      );
    if (!sop && study && !(series ? third : second))
      return quirks.noBulkMetadata ? send(406) : sendParts(scope, exchange);
    if (!sop) return search(third ?? second ?? first, scope, exchange);
    if (scope.length === 0) return send(404);
    if (fourth) return send(200, [(quirks.metadata ?? ((json) => json))(toJson(scope[0]))]);
    if (!headers.accept.includes("transfer-syntax=*")) return send(406);
    if (quirks.singlePart === "on request" && headers.accept.startsWith("multipart/"))
      return send(406);
    if (quirks.singlePart)
      return send(200, encode(scope[0]), { "content-type": "application/dicom" });
    return sendParts([scope[0]], exchange);
  });
  return Object.assign(fake, server, { url: server.url + root });
}
