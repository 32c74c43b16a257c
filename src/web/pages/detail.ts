// The page of one result, and the page that checks a file.
import type { Result } from "../../ledger/search";
import { softwareOf } from "../../render/describe";
import type { Report } from "../../report/report";
import type { Caller } from "../caller";
import { historySection } from "./history";
import { html, link } from "./html";
import type { Content, Html } from "./html";
import { badge, facts, notice, page, stateOf, when } from "./layout";
import { overlayCards } from "./overlay";
import { headline, identityFacts, reportBody } from "./report";

export interface DetailView {
  caller: Caller;
  /** Who the patient is, and where the instance can be opened. */
  patient: Content;
  rechecking: boolean;
  /** What the reader's last action has done. */
  done?: string;
}

const RECHECK_REFRESH_SECONDS = 1;

export function detailPage(
  result: Result,
  { caller, patient, rechecking, done }: DetailView,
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
      <div class="row screen-only">
        ${caller.mayChange && !result.deletedAt && html`<form method="post" action="${link("recheck", { uid })}"><button>Check again</button></form>`}
        <a class="button" href="api/v1/results/${encodeURIComponent(Buffer.from(uid).toString())}"
          >JSON</a
        >
      </div>
    </div>
    ${patient} ${reportBody(result, !result.deletedAt && overlayCards(result))}
    ${historySection(result, caller)}
    <section class="card">
      <h2>Instance</h2>
      ${facts(identityFacts(result))}
    </section>`;
  return page(headline(result), "results", body, rechecking ? RECHECK_REFRESH_SECONDS : undefined);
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
        The file may have up to ${limitMib} MiB. It is checked with this service's settings, and is
        not stored anywhere. For a ZIP or tar file, the page shows the worst instance.
      </p>
    </form>
    <script src="drop.js"></script>`;
  return page("Check a file", "check", body);
}
