import { z } from "zod";
import type { InstanceRef } from "../archive/archive";
import { parseReply, statusError } from "../archive/archive-error";
import type { Orthanc } from "../archive/orthanc";
import type { Report, Verdict } from "../rules/report";
import { decideAttachment } from "./report-attachment";
import type { AttachmentOptions } from "./report-attachment";

export interface TagNames extends AttachmentOptions {
  tagNumber: number;
  labelPrefix: string;
}

/** The verdicts that are written back. Any other removes what was written before. */
export const TAGGED: readonly Verdict[] = ["pass", "warn", "fail"];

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
  for (const one of TAGGED) {
    const name = `${prefix}-${one}`;
    if (present.includes(name) === (one === verdict)) continue;
    await http.fetch({
      method: one === verdict ? "PUT" : "DELETE",
      path: `${resource}/labels/${name}`,
    });
  }
}

export async function tagInstance(
  orthanc: Orthanc,
  names: TagNames,
  ref: InstanceRef,
  given?: Report,
): Promise<void> {
  const report = given && TAGGED.includes(given.verdict) ? given : undefined;
  const instance = `/instances/${ref.key}`;
  await orthanc.ping();
  const attached = decideAttachment(await orthanc.system(), names).write ? report : undefined;
  await write(
    orthanc,
    `${instance}/attachments/${names.tagNumber}`,
    attached && { body: JSON.stringify(attached), type: "application/json" },
  );
  await label(orthanc, instance, names.labelPrefix, report?.verdict);
  // Last, so that whoever sees the verdict also finds its report and its label.
  await write(
    orthanc,
    `${instance}/metadata/${names.tagNumber}`,
    report && { body: report.verdict, type: "text/plain" },
  );
}

export function labelStudy(
  orthanc: Orthanc,
  names: TagNames,
  ref: InstanceRef,
  worst?: Verdict,
): Promise<void> {
  return label(orthanc, `/studies/${ref.studyKey}`, names.labelPrefix, worst);
}
