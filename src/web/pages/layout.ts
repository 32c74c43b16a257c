// The frame of every page, and the small parts that pages share.
import type { FastifyReply } from "fastify";
import type { Result } from "../../ledger/search";
import { localDay } from "../../ledger/totals";
import { PASS_CAVEAT } from "../../report/report";
import type { Verdict } from "../../report/report";
import { VERSION } from "../../support/package";
import { html } from "./html";
import type { Content, Html } from "./html";

const SECTIONS = {
  "./": "Overview",
  results: "Results",
  unchecked: "Not checked",
  check: "Check a file",
};

/** A sign and a word, so that nothing rests on colour. */
export const VERDICT_LABELS: Record<Verdict, [sign: string, word: string]> = {
  fail: ["✕", "Fail"],
  warn: ["▲", "Warn"],
  pass: ["✓", "Pass"],
  error: ["?", "Not checked"],
  no_matrix: ["–", "No matrix"],
};

export function badge(verdict: Verdict, word = VERDICT_LABELS[verdict][1]): Html {
  return html`<span class="badge ${verdict}"
    ><span aria-hidden="true">${VERDICT_LABELS[verdict][0]}</span> ${word}</span
  >`;
}

/** In the service's time zone, which the footer names. */
export function when(iso: string): Html {
  const date = new Date(iso);
  return html`<time datetime="${iso}"
    >${localDay(date.getTime())} ${date.toTimeString().slice(0, 5)}</time
  >`;
}

export function stateOf({ deletedAt, acknowledgement, open, origin }: Result): string {
  const state = (deletedAt && "Deleted") || (acknowledgement && "Acknowledged") || (open && "Open");
  return [state, origin === "backfill" && (state ? "backfill" : "Backfill")]
    .filter(Boolean)
    .join(", ");
}

export function notice(text: string | undefined): Content {
  return text && html`<p class="notice" role="status">${text}</p>`;
}

export function facts(pairs: [string, Content][]): Html {
  return html`<dl class="facts">
    ${pairs.map(
      ([term, value]) =>
        value !== "" &&
        html`<div>
          <dt>${term}</dt>
          <dd>${value}</dd>
        </div>`,
    )}
  </dl>`;
}

/** Defines two words of ours, on each page that uses them. */
export const ORIGIN_TERMS = html`<p class="quiet">
  <dfn>Backfill</dfn> is what the archive already held when matrixwatch first started.
  <dfn>Live</dfn> is what has arrived since then.
</p>`;

export function sendPage(reply: FastifyReply, { text }: Html): FastifyReply {
  return reply.type("text/html; charset=utf-8").send(text);
}

/** With `refreshSeconds`, the page keeps itself up to date in place. */
export function page(
  title: string,
  section: keyof typeof SECTIONS | undefined,
  body: Content,
  refreshSeconds?: number,
): Html {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} - matrixwatch</title>
        <link rel="stylesheet" href="style.css" />
        <link rel="stylesheet" href="frame-graph.css" />
        <link rel="stylesheet" href="overlay.css" />
        <link rel="stylesheet" href="print.css" media="print" id="print-style" />
        <script type="module" src="print.js"></script>
        ${refreshSeconds && html`<script type="module" src="refresh.js"></script>`}
        <link rel="icon" href="icon.svg" />
      </head>
      <body>
        <a class="skip" href="#main">Skip to content</a>
        <header>
          <a class="brand" href="./"
            ><img src="icon.svg" alt="" width="22" height="22" />matrixwatch</a
          >
          <nav aria-label="Sections">
            ${Object.entries(SECTIONS).map(([href, name]) => html`<a href="${href}" aria-current="${href === section ? "page" : "false"}">${name}</a>`)}
          </nav>
          ${refreshSeconds && html`<button id="pause" hidden>Pause updates</button>`}
        </header>
        <main id="main" ${refreshSeconds && html`data-refresh-seconds="${refreshSeconds}"`}>
          ${body}
        </main>
        <footer>
          <p>${PASS_CAVEAT}</p>
          <p>
            matrixwatch ${VERSION}. Times are in
            ${Intl.DateTimeFormat().resolvedOptions().timeZone}.
          </p>
        </footer>
      </body>
    </html>`;
}

export function problemPage(message: string): Html {
  return page(
    "That did not work",
    undefined,
    html`<h1>That did not work</h1>
      <p class="card" role="alert">${message}.</p>`,
  );
}
