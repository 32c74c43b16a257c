// The list of write-backs, and the choice among them.
import { ArchiveError } from "../archive/archive-error";
import { UserError } from "../support/errors";
import type { Remark } from "../support/remark";
import { orthancTags } from "./orthanc-tags/orthanc-tags";
import { structuredReports } from "./sr/sr";
import type { WriteBack, WriteBackContext, WriteBackOptions, Writer } from "./write-back";

export const WRITE_BACKS: readonly WriteBack[] = [orthancTags, structuredReports];

export const WRITERS: readonly Writer[] = WRITE_BACKS.flatMap(({ writers }) => writers);

export const WRITE_KINDS = WRITERS.map(({ kind }) => kind);

/** The write-backs that `--write-back` names, or else the source's default. */
export function chooseWriteBacks(source: string, names?: string[]): WriteBack[] {
  const chosen = WRITE_BACKS.filter((one) => names?.includes(one.name) ?? one.isDefaultFor(source));
  const [refusal] = chosen.flatMap((one) => one.refusalFor?.(source) ?? []);
  if (refusal) throw new UserError(refusal);
  return chosen;
}

/** What the chosen write-backs will write on this archive, and why. It writes nothing. */
export async function examineWriteBacks(
  chosen: WriteBack[],
  context: WriteBackContext,
): Promise<Remark[]> {
  const examine = async (writeBack: WriteBack): Promise<Remark> => {
    const { status, text } = await writeBack.examine(context).catch((error: unknown): Remark => {
      if (!(error instanceof ArchiveError)) throw error;
      return { status: "problem", text: `This write-back cannot be used: ${error.message}.` };
    });
    return { status, text: `${writeBack.name}: ${text}` };
  };
  return Promise.all(chosen.map(examine));
}

export function summariseWriteBacks(chosen: WriteBack[], options: WriteBackOptions): string {
  return chosen.map((one) => one.summary(options)).join(" and ") || "none";
}

/** Takes the options out of the settings, so that no secret travels with a job. */
export function writeBackOptionsOf(
  settings: Omit<WriteBackOptions, "ledgerFromFirstRelease">,
  ledgerFromFirstRelease: boolean,
): WriteBackOptions {
  const { tagNumber, labelPrefix, srFrom, reportAttachment } = settings;
  return { tagNumber, labelPrefix, srFrom, reportAttachment, ledgerFromFirstRelease };
}
