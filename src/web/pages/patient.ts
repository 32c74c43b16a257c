// The part of a result's page that leads to the patient: links into other programs, and the name.
import type { InstanceRef } from "../../archive/archive";
import { correctedAddress } from "../../archive/http/address";
import { baseOf } from "../../archive/http/http";
import { orthancSource } from "../../archive/orthanc/source";
import type { Watch } from "../../coordinator/watch";
import type { Result } from "../../ledger/search";
import type { Report } from "../../report/report";
import { endpointOf } from "../patients";
import type { Patient } from "../patients";
import { html } from "./html";
import type { Content, Html } from "./html";
import { facts } from "./layout";

type Link = [label: string, href: string];

function viewerLink(template: string, report: Report): string {
  const uids = {
    studyinstanceuid: report.studyInstanceUid,
    seriesinstanceuid: report.seriesInstanceUid,
    sopinstanceuid: report.sopInstanceUid,
  };
  return template.replace(
    /\{((?:study|series|sop)InstanceUid)\}/gi,
    (_, name: string) =>
      // What is not a UID could steer the link elsewhere in the viewer.
      /^\d[\d.]*$/.exec(uids[name.toLowerCase() as keyof typeof uids])?.[0] ?? "",
  );
}

/** Only Orthanc's own API tells the ids that Explorer goes by. */
function explorerLinks(watch: Watch, ref: InstanceRef, { deletedAt }: Result): Link[] {
  if (deletedAt || endpointOf(watch)?.source !== orthancSource.name) return [];
  // Both steps drop credentials. People may also give the address of Explorer itself.
  const given = baseOf(new URL(watch.settings.explorerUrl ?? watch.archiveUrl));
  const explorer = `${correctedAddress(given) ?? given}/app/explorer.html`;
  return [
    ["Instance in Orthanc Explorer", `${explorer}#instance?uuid=${ref.key}`],
    ["Study in Orthanc Explorer", `${explorer}#study?uuid=${ref.studyKey}`],
  ];
}

function patientFacts(patient: Patient): Html {
  if (patient.problem) return html`<p>The patient cannot be shown. ${patient.problem}.</p>`;
  const value = (text?: string): Content => (text ? html`<bdi>${text}</bdi>` : "(empty)");
  return html`${facts([
      ["Name", value(patient.patientName)],
      ["Patient ID", value(patient.patientId)],
      ["Study date", value(patient.studyDate?.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3"))],
      ["Description", value(patient.studyDescription)],
      ["Accession no.", value(patient.accessionNumber)],
    ])}
    <label class="choice screen-only"
      ><input type="checkbox" id="print-patient" />Include the patient when this page is
      printed</label
    >`;
}

export function patientSection(
  watch: Watch,
  ref: InstanceRef,
  result: Result,
  patient: Patient | undefined,
): Content {
  const { viewerUrl } = watch.settings;
  const links = explorerLinks(watch, ref, result);
  if (viewerUrl) links.unshift(["Open in viewer", viewerLink(viewerUrl, result)]);
  const row =
    links.length > 0 &&
    html`<div class="row screen-only">
      ${links.map(([label, href]) => html`<a class="button" href="${href}" target="_blank" rel="noreferrer">${label}</a>`)}
    </div>`;
  if (!patient) return row;
  return html`<section class="card patient">
    <h2>Patient</h2>
    ${patientFacts(patient)} ${row}
  </section>`;
}
