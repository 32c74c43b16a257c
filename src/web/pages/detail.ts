// The page of one result, and the page that checks a file.
import type { Result } from "../../ledger/search";
import { softwareOf } from "../../render/describe";
import type { Report } from "../../report/report";
import { MAX_NOTE_LENGTH } from "../requests";
import { historyList } from "./history";
import { html, link } from "./html";
import type { Html } from "./html";
import { badge, facts, notice, page, stateOf, when } from "./layout";
import { headline, identityFacts, reportBody } from "./report";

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

export function noteField(label: string): Html {
  return html`<label class="grow"
    >${label}<input
      name="note"
      maxlength="${MAX_NOTE_LENGTH}"
      autocomplete="off"
      placeholder="What was done. Name no patient."
  /></label>`;
}

function review({ open, history, sopInstanceUid: uid }: Result): Html {
  return html`<section class="card">
    <h2>History</h2>
    ${historyList(history)}
    ${
      open &&
      html`<form class="row" method="post" action="${link("acknowledge", { uid })}">
          ${noteField("Note")}<button class="primary">Acknowledge</button>
        </form>
        <p class="quiet">
          Acknowledging ends the alert. The instance and its tag stay as they are.
        </p>`
    }
  </section>`;
}

export function detailPage(
  result: Result,
  viewerUrl: string | undefined,
  rechecking: boolean,
  done?: string,
): Html {
  const uid = result.sopInstanceUid;
  const body = html`${notice(rechecking ? "A new check is under way." : done)}
    <div class="title">
      <div>
        <h1>${badge(result.verdict)} ${headline(result)}</h1>
        <p class="quiet">
          ${result.modality} from ${softwareOf(result)}, checked ${when(result.checkedAt)}.
          ${stateOf(result)}
        </p>
      </div>
      <div class="row">
        ${viewerUrl && html`<a class="button" href="${viewerLink(viewerUrl, result)}" target="_blank" rel="noreferrer">Open in viewer</a>`}
        ${!result.deletedAt && html`<form method="post" action="${link("recheck", { uid })}"><button>Check again</button></form>`}
        <a class="button" href="api/v1/results/${encodeURIComponent(Buffer.from(uid).toString())}"
          >JSON</a
        >
      </div>
    </div>
    ${reportBody(result)} ${review(result)}
    <section class="card">
      <h2>Instance</h2>
      ${facts(identityFacts(result))}
    </section>`;
  return page(headline(result), "results", body, rechecking ? 3 : undefined);
}

export function checkPage(limitMib: number, report?: Report): Html {
  const body = html`<h1>
      ${report ? html`${badge(report.verdict)} ${headline(report)}` : "Check a file"}
    </h1>
    ${
      report &&
      html`${reportBody(report)}
        <section class="card">
          <h2>Instance</h2>
          ${facts(identityFacts(report))}
        </section>`
    }
    <form
      id="drop"
      class="card drop"
      method="post"
      action="check"
      enctype="multipart/form-data"
      data-limit-mib="${limitMib}"
    >
      <label for="file"
        ><strong>Drop a DICOM, DICOM JSON, ZIP or tar file here</strong>, or choose one</label
      >
      <div class="row">
        <input id="file" type="file" name="file" required /><button class="primary">Check</button>
      </div>
      <p class="quiet">
        Up to ${limitMib} MiB. It is judged with this service's settings, and is not stored
        anywhere. For a ZIP or tar file, the page shows the worst instance.
      </p>
    </form>
    <script src="drop.js"></script>`;
  return page("Check a file", "check", body);
}
