// Finds new instances in Orthanc's change log.
import { z } from "zod";
import { Turns } from "../../support/turns";
import { ArchiveError, parseReply } from "../archive-error";
import type { Discovery, FeedContext } from "../feed";
import { OrthancId } from "./orthanc";
import type { Orthanc } from "./orthanc";
import { INDEX_BATCH, indexInstances } from "./listing";
import { LoggedVersions } from "./logged-versions";
import { suggestQido } from "./lookup";
import { discoverOriginals } from "./originals";

const Change = z.object({
  Seq: z.number(),
  ChangeType: z.string(),
  ID: OrthancId,
  Date: z.string(),
});
const Changes = z.object({ Changes: z.array(Change), Done: z.boolean(), Last: z.number() });
type Change = z.infer<typeof Change>;

const Cursor = z.object({
  seq: z.number(),
  /** What the change at `seq` was. Another database has another change there. */
  mark: z.string(),
  /** Changes up to this one belong to the backfill. */
  floor: z.number(),
  /** Orthanc's own clock at the first start, as in its ReceptionDate. */
  startedAt: z.string(),
  /** How many times changes were found to be lost. Each asks for a reconciliation. */
  breaks: z.number(),
  /** The date of the newest change that was read, in any log. */
  readUpTo: z.string().optional(),
});
type Cursor = z.infer<typeof Cursor>;
type Place = Pick<Cursor, "seq" | "mark" | "floor">;

const STATE = "orthanc.changes";
/** On PostgreSQL a change can become visible after a later one, so holes are read again. */
const REREAD_AFTER_MS = [2000, 10_000, 60_000];
const REREAD_AT_START = 1000;

function markOf(change: Change | undefined): string {
  // A patient's id is a hash of the Patient ID, which could be guessed, so only its start is kept.
  return change ? `${change.ChangeType} ${change.Date} ${change.ID.slice(0, 4)}` : "";
}

/** Follows Orthanc's `/changes` from a durable cursor. */
export class OrthancChanges {
  readonly logged = new LoggedVersions();
  private rereads: { since: number; until: number; due: number }[];
  private explainedUpTo = 0;
  private readonly turns = new Turns();

  private constructor(
    private readonly orthanc: Orthanc,
    private readonly context: FeedContext,
    public cursor: Cursor,
  ) {
    const since = Math.max(cursor.floor, cursor.seq - REREAD_AT_START);
    this.rereads = since < cursor.seq ? [{ since, until: cursor.seq, due: 0 }] : [];
  }

  static async open(orthanc: Orthanc, context: FeedContext): Promise<OrthancChanges> {
    let cursor = context.state(STATE, Cursor);
    if (!cursor) {
      const now = await orthanc.http.fetch({ path: "/tools/now" }).catch(suggestQido);
      const startedAt = now.body.toString().trim();
      if (!/^\d{8}T\d{6}$/.test(startedAt))
        throw new ArchiveError("bad_reply", "Orthanc's clock is unreadable");
      cursor = { ...(await headOf(orthanc)), startedAt, breaks: 0 };
      context.commit({ state: { [STATE]: cursor } });
    }
    return new OrthancChanges(orthanc, context, cursor);
  }

  /** Reads to the end of the log. Calls take turns, so the cursor has one writer. */
  catchUp(): Promise<void> {
    return this.turns.take(async () => {
      while (!(await this.readPage())) this.context.polled();
      await this.rereadHoles();
      this.context.polled();
    });
  }

  /** True at the end of the log. */
  private async readPage(): Promise<boolean> {
    const { seq, mark, startedAt, readUpTo = "" } = this.cursor;
    // The page starts with the change that was read last, to prove that this is the same log.
    const page = await readChanges(this.orthanc, Math.max(0, seq - 1), INDEX_BATCH);
    const anchor = page.Changes.find((change) => change.Seq === seq);
    const fresh = page.Changes.filter((change) => change.Seq > seq);
    // A log that begins before the first start is another database's, and holds the backfill.
    const isOld = fresh[0] !== undefined && fresh[0].Date < startedAt;
    const isShorter = page.Changes.length === 0 && page.Last < seq;
    if ((anchor && markOf(anchor) !== mark) || isShorter || (seq === 0 && isOld)) {
      this.restart("Orthanc's database was replaced or restored", await headOf(this.orthanc));
      return true;
    }
    // Deleting an instance deletes its changes, so a hole alone proves nothing.
    const unseen = fresh[0] ? fresh[0].Seq - 1 : page.Last;
    if (!anchor && unseen > Math.max(seq, this.explainedUpTo)) {
      const [oldest] = (await readChanges(this.orthanc, 0, 1)).Changes;
      if (!oldest || oldest.Seq > seq) {
        // What is left is still read, because only the log is sure that an instance was sent again.
        const from = isOld ? await headOf(this.orthanc) : { seq: unseen, mark: "", floor: unseen };
        this.restart("Orthanc's change log was cleared", from);
        return false;
      }
      this.explainedUpTo = unseen;
    }
    const last = fresh.at(-1);
    if (!last) return true;
    const cursor = {
      ...this.cursor,
      seq: last.Seq,
      mark: markOf(last),
      readUpTo: last.Date > readUpTo ? last.Date : readUpTo,
    };
    // When a database comes back, its log is read again.
    const found = await this.discoveries(fresh, (change) => change.Date < readUpTo);
    this.context.commit({ found, state: { [STATE]: cursor } });
    this.cursor = cursor;
    if (last.Seq - seq > fresh.length) {
      this.rereads.push(
        ...REREAD_AFTER_MS.map((ms) => ({ since: seq, until: last.Seq, due: Date.now() + ms })),
      );
    }
    return page.Done;
  }

  /** One range a poll, so that new changes never wait for old ones. */
  private async rereadHoles(): Promise<void> {
    const range = this.rereads.find(({ due }) => due <= Date.now());
    if (!range) return;
    const { Changes: changes } = await readChanges(this.orthanc, range.since, INDEX_BATCH);
    const passed = changes.filter((change) => change.Seq <= this.cursor.seq);
    this.context.commit({ found: await this.discoveries(passed, () => true) });
    const reached = changes.at(-1)?.Seq ?? Infinity;
    const from = range.since;
    for (const other of this.rereads) {
      if (other.due <= Date.now() && other.since >= from)
        other.since = Math.max(other.since, reached);
    }
    this.rereads = this.rereads.filter(({ since, until }) => since < until);
  }

  private restart(why: string, from: Place): void {
    const cursor = { ...this.cursor, ...from, breaks: this.cursor.breaks + 1 };
    this.context.commit({ state: { [STATE]: cursor } });
    this.context.notice(`${why}; comparing the whole archive with the ledger`);
    this.cursor = cursor;
    this.explainedUpTo = 0;
    this.rereads = [];
  }

  private async discoveries(
    changes: Change[],
    isRepeated: (change: Change) => boolean,
  ): Promise<Discovery[]> {
    const stored = changes.filter((change) => change.ChangeType === "NewInstance");
    if (stored.length === 0) return [];
    const repeatedById = new Map(stored.map((change) => [change.ID, isRepeated(change)]));
    const storedAnew = (await this.orthanc.system()).OverwriteInstances === false;
    const indexed = await indexInstances(this.orthanc, [...repeatedById.keys()]);
    for (const { ref } of indexed) this.logged.add(ref);
    return [
      ...indexed.map(({ ref, likely }) => ({
        ref,
        likely,
        origin: "live" as const,
        storedAnew,
        repeated: repeatedById.get(ref.key),
      })),
      ...(await discoverOriginals(this.orthanc, indexed, this.cursor.startedAt)),
    ];
  }
}

async function readChanges(
  orthanc: Orthanc,
  since: number,
  limit: number,
): Promise<z.infer<typeof Changes>> {
  return parseReply(Changes, await orthanc.lookup.get(`/changes?since=${since}&limit=${limit}`));
}

async function headOf(orthanc: Orthanc): Promise<Place> {
  const page = parseReply(Changes, await orthanc.lookup.get("/changes?last"));
  return { seq: page.Last, mark: markOf(page.Changes[0]), floor: page.Last };
}
