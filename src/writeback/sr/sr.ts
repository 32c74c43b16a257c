// The `sr` write-back: a Structured Report in the study of the instance that it is about.
import { ArchiveError } from "../../archive/archive-error";
import { DicomWeb } from "../../archive/dicomweb/dicomweb";
import { Orthanc } from "../../archive/orthanc/orthanc";
import { ReadError } from "../../dicom/read-error";
import type { Verdict } from "../../report/report";
import { storageCapOf } from "../orthanc-tags/report-attachment";
import type { Remark } from "../../support/remark";
import { PATIENT_AND_STUDY, buildSr } from "./file";
import { nextPlace, storedReportsOn } from "./series";
import { storeSr } from "./store";
import { derivedUid } from "./uids";
import { WRITTEN_VERDICTS } from "../write-back";
import type { WriteBack, WriteBackContext, WriteBackOptions, Writer } from "../write-back";

function reportedVerdicts({ srFrom }: WriteBackOptions): Verdict[] {
  return WRITTEN_VERDICTS.slice(WRITTEN_VERDICTS.indexOf(srFrom));
}

const writer: Writer = {
  kind: "sr",
  level: "instance",
  isDue(event, options) {
    if (event.type === "deleted" || event.verdict === "error") return false;
    if (event.type === "reconciled")
      return event.verdictHasChanged || reportedVerdicts(options).includes(event.verdict);
    // Any verdict may have an earlier report to supersede, and only the archive knows.
    return event.verdict !== "no_matrix" || event.earlierVerdict !== undefined;
  },
  async write({ http, endpoint, archive, options }, { ref, report }) {
    if (!report || report.verdict === "error") return "skipped";
    const web = new DicomWeb(http, endpoint.webPath);
    const stored = await storedReportsOn(web, ref);
    if (stored.length === 0 && !reportedVerdicts(options).includes(report.verdict))
      return "skipped";
    const place = nextPlace(ref, report, stored);
    // Some archives would overwrite the first copy, or keep both.
    if (!place || stored.some(({ sopUid }) => sopUid === place.sopUid)) return "skipped";
    const source = await archive.read(ref, PATIENT_AND_STUDY);
    if (source instanceof ReadError) throw new ArchiveError("bad_reply", source.message);
    await storeSr(web, await buildSr(source, ref, report, place), {
      ...place,
      studyUid: ref.studyUid,
    });
    return "written";
  },
};

async function examine({ http, endpoint, archive, options }: WriteBackContext): Promise<Remark> {
  // A search that matches nothing makes the archive open no file (docs/archive-safety.md).
  const query = { StudyInstanceUID: derivedUid("no study") };
  await new DicomWeb(http, endpoint.webPath).search({ level: "studies", query });
  const system = archive instanceof Orthanc ? await archive.system() : undefined;
  if (system?.ReadOnly) {
    const text =
      "Orthanc is set to ReadOnly, so it takes no Structured Reports. Use --write-back none.";
    return { status: "problem", text };
  }
  const written = `A Structured Report is stored for each ${reportedVerdicts(options).join(" or ")}.`;
  const cap = system ? storageCapOf(system) : "unknown";
  if (cap === "none") return { status: "ok", text: written };
  const condition =
    cap === "capped" ? "This Orthanc has a storage cap, and" : "If the archive has a storage cap,";
  const danger = `${condition} each report counts against it. A full Orthanc deletes its oldest patients to make room, unless its MaximumStorageMode is Reject.`;
  return { status: "note", text: `${written} ${danger}` };
}

export const structuredReports: WriteBack = {
  name: "sr",
  writers: [writer],
  isDefaultFor: () => false,
  summary: (options) => `sr (${reportedVerdicts(options).join(", ")})`,
  examine,
};
