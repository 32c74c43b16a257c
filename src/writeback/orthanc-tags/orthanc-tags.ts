// The `tags` write-back: metadata, labels and the report attachment, through Orthanc's own API.
import { z } from "zod";
import type { InstanceRef } from "../../archive/archive";
import { ArchiveError, parseReply, statusError } from "../../archive/archive-error";
import { Orthanc } from "../../archive/orthanc/orthanc";
import { ENHANCED_DOSE_REPORT } from "../../dicom/scope";
import type { Report, Verdict } from "../../report/report";
import { signatureOf } from "../../report/signature";
import type { Remark } from "../../support/remark";
import { decideAttachment } from "./report-attachment";
import { WRITTEN_VERDICTS } from "../write-back";
import type { ResultEvent, WriteBack, WriteBackContext, Writer } from "../write-back";

const READ_ONLY =
  "Orthanc is set to ReadOnly, so it takes no tags. Use --write-back none, or give the URL of an Orthanc that can write";

function orthancOf({ archive, http }: WriteBackContext): Orthanc {
  return archive instanceof Orthanc ? archive : new Orthanc(http);
}

async function assertWritable(orthanc: Orthanc): Promise<void> {
  if ((await orthanc.system()).ReadOnly) throw new ArchiveError("refused", READ_ONLY);
}

/** Sets a metadata or an attachment, or deletes it when there is no content. */
async function write(
  { http }: Orthanc,
  path: string,
  content?: { body: string; type: string },
): Promise<void> {
  const change = (headers: Record<string, string>): Promise<{ status: number }> =>
    content
      ? http.fetch({
          method: "PUT",
          path,
          body: content.body,
          headers: { ...headers, "content-type": content.type },
          expect: [409],
        })
      : http.fetch({ method: "DELETE", path, headers, expect: [404, 409] });
  if ((await change({})).status !== 409) return;
  // With CheckRevisions on, a change must name the revision that it replaces.
  const { etag } = (await http.fetch({ path, expect: [404] })).headers;
  if (!etag && !content) return;
  if ((await change(etag ? { "if-match": etag } : {})).status === 409) throw statusError(409);
}

/** Leaves `verdict` as the only one of our labels. Labels of others may grant access, so they stay. */
async function label(
  orthanc: Orthanc,
  resource: string,
  prefix: string,
  verdict?: Verdict,
): Promise<void> {
  if (!(await orthanc.system()).HasLabels) return;
  const { http } = orthanc;
  const present = parseReply(z.array(z.string()), await http.json(`${resource}/labels`));
  for (const one of WRITTEN_VERDICTS) {
    const name = `${prefix}-${one}`;
    if (present.includes(name) === (one === verdict)) continue;
    await http.fetch({
      method: one === verdict ? "PUT" : "DELETE",
      path: `${resource}/labels/${name}`,
    });
  }
}

/** Undefined if there is no attachment, and "" if it is not a report. */
async function attachedSignature({ http }: Orthanc, path: string): Promise<string | undefined> {
  const { status, body } = await http.fetch({ path: `${path}/data`, expect: [404] });
  if (status === 404) return undefined;
  try {
    return signatureOf(JSON.parse(body.toString()) as Report);
  } catch {
    return "";
  }
}

async function mayAttach(
  context: WriteBackContext,
  path: string,
  ref: InstanceRef,
  report: Report,
): Promise<boolean> {
  const orthanc = orthancOf(context);
  if (!decideAttachment(await orthanc.system(), context.options).write) return false;
  // Orthanc may have been restarted with a cap a moment ago, so it is asked again.
  await orthanc.ping();
  const { write, onlyAsBefore } = decideAttachment(await orthanc.system(), context.options);
  if (!onlyAsBefore) return write;
  // The upgrade judges again what 0.1 has found, which has no time of receipt, and all dose reports.
  // That must not store one byte more in an Orthanc that is full.
  if (ref.receivedAt === undefined || report.sopClassUid === ENHANCED_DOSE_REPORT) return false;
  return (await attachedSignature(orthanc, path)) !== signatureOf(report);
}

async function attach(context: WriteBackContext, ref: InstanceRef, report?: Report): Promise<void> {
  const orthanc = orthancOf(context);
  const path = `/instances/${ref.key}/attachments/${context.options.tagNumber}`;
  if (report && (await mayAttach(context, path, ref, report)))
    return write(orthanc, path, { body: JSON.stringify(report), type: "application/json" });
  // An attachment from earlier stays only while it tells the truth.
  const earlier = await attachedSignature(orthanc, path);
  if (earlier !== undefined && earlier !== (report && signatureOf(report)))
    await write(orthanc, path);
}

function changesTags(event: ResultEvent): boolean {
  if (event.type === "deleted") return false;
  const tagged = WRITTEN_VERDICTS.includes(event.verdict);
  // A restored backup has lost the tags that were written after it was made.
  if (event.type === "reconciled")
    return tagged && event.tag !== undefined && event.tag !== event.verdict;
  return tagged || WRITTEN_VERDICTS.some((verdict) => verdict === event.earlierVerdict);
}

const instanceTags: Writer = {
  kind: "tag",
  level: "instance",
  isDue: changesTags,
  async write(context, { ref, report: given }) {
    const orthanc = orthancOf(context);
    const { tagNumber, labelPrefix } = context.options;
    // Any other verdict removes what was written before.
    const report = given && WRITTEN_VERDICTS.includes(given.verdict) ? given : undefined;
    const instance = `/instances/${ref.key}`;
    await assertWritable(orthanc);
    await attach(context, ref, report);
    await label(orthanc, instance, labelPrefix, report?.verdict);
    // Last, so that whoever sees the verdict also finds its report and its label.
    await write(
      orthanc,
      `${instance}/metadata/${tagNumber}`,
      report && { body: report.verdict, type: "text/plain" },
    );
    return "written";
  },
};

const studyLabel: Writer = {
  kind: "label",
  level: "study",
  isDue: (event) => event.type === "deleted" || changesTags(event),
  async write(context, { ref, verdict }) {
    const orthanc = orthancOf(context);
    if (!(await orthanc.system()).HasLabels) return "skipped";
    await assertWritable(orthanc);
    await label(orthanc, `/studies/${ref.studyKey}`, context.options.labelPrefix, verdict);
    return "written";
  },
};

async function examine(context: WriteBackContext): Promise<Remark> {
  const system = await orthancOf(context).system();
  if (system.ReadOnly) return { status: "problem", text: `${READ_ONLY}.` };
  const { text, warning } = decideAttachment(system, context.options);
  const labels = system.HasLabels ? " and to labels." : ". Labels need Orthanc 1.12.";
  const verdicts = `The verdict is written to metadata ${context.options.tagNumber}${labels}`;
  return { status: warning ? "note" : "ok", text: `${verdicts} ${text}` };
}

export const orthancTags: WriteBack = {
  name: "tags",
  writers: [instanceTags, studyLabel],
  isDefaultFor: (source) => source === "orthanc",
  refusalFor: (source) =>
    source === "orthanc"
      ? undefined
      : `--write-back tags needs Orthanc's own API, and the source here is ${source}. Use sr or none`,
  summary: () => "tags",
  examine,
};
