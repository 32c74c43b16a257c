// Decides whether the report may be attached to an instance. When its storage is full, Orthanc makes
// room for an attachment by deleting its oldest patients, even with MaximumStorageMode "Reject".
import type { OrthancSystem } from "../../archive/orthanc/orthanc";

export interface AttachmentOptions {
  /** Undefined where the user has not chosen. */
  reportAttachment?: "auto" | "always" | "never";
  /** The ledger comes from version 0.1, which always wrote the attachment. */
  ledgerFromFirstRelease: boolean;
}

export interface AttachmentDecision {
  write: boolean;
  /** Storage may be full, and only the habit of version 0.1 speaks for writing. */
  onlyAsBefore?: true;
  /** The decision and its reason, as whole sentences. */
  text: string;
  /** The user should act on the text. */
  warning: boolean;
}

export function storageCapOf(system: OrthancSystem): "capped" | "none" | "unknown" {
  if (system.MaximumStorageSize || system.MaximumPatientCount) return "capped";
  return system.MaximumStorageSize === undefined ? "unknown" : "none";
}

const DANGER = "A full Orthanc deletes its oldest patients to make room for an attachment";
const CAP_SETTINGS = "MaximumStorageSize and MaximumPatientCount";
const ELSEWHERE = "The page and the API still show the report.";

export function decideAttachment(
  system: OrthancSystem,
  { reportAttachment, ledgerFromFirstRelease }: AttachmentOptions,
): AttachmentDecision {
  const cap = storageCapOf(system);
  const attached = (why: string, warning = false): AttachmentDecision => ({
    write: true,
    text: `The report is attached to the instance, because ${why}`,
    warning,
  });
  const notAttached = (why: string): AttachmentDecision => ({
    write: false,
    text: `The report is not attached to the instance, because ${why} ${ELSEWHERE}`,
    warning: false,
  });
  if (reportAttachment === "never") return notAttached("--report-attachment is never.");
  if (reportAttachment === "always") {
    return cap === "capped"
      ? attached(`--report-attachment is always. This Orthanc has a storage cap. ${DANGER}.`, true)
      : attached("--report-attachment is always.");
  }
  if (cap === "none") return attached("this Orthanc has no storage cap.");
  if (cap === "capped") return notAttached(`this Orthanc has a storage cap. ${DANGER}.`);
  const untold = `Orthanc ${system.Version} does not tell whether it has a storage cap. ${DANGER}.`;
  const ifUncapped = `If ${CAP_SETTINGS} are 0 or absent in its configuration, set --report-attachment always.`;
  if (ledgerFromFirstRelease && reportAttachment === undefined) {
    const why = `matrixwatch 0.1 did so with this data folder. ${untold} ${ifUncapped} Otherwise set --report-attachment never.`;
    return { ...attached(why, true), onlyAsBefore: true };
  }
  return notAttached(`${untold} ${ifUncapped}`);
}
