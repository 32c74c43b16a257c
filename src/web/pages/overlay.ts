// The overlay of a link's two series on a result's page. overlay.js fills it, and steps through it.
import { seriesText } from "../../render/graph-labels";
import { PLANES } from "../../imaging/view";
import type { PairOutcome } from "../../report/image-check";
import type { Report } from "../../report/report";
import { html, link } from "./html";
import type { Content, Html } from "./html";

function viewer(base: string, { path, storedScore = 0, misaligned }: PairOutcome): Html {
  const sides = [
    { matrix: "stored", heading: "As stored", score: storedScore },
    ...(misaligned
      ? [{ matrix: "meant", heading: "As probably meant", score: misaligned.meantScore }]
      : []),
  ];
  const sheet = link(`${base}.png`, { path });
  return html`<div class="overlay" data-slices="${link(base, { path })}" data-picture="${sheet}">
    <p class="quiet" role="status"></p>
    <div class="overlay-planes${misaligned && " overlay-pairs"}" hidden>
      ${PLANES.map(
        (plane) =>
          html`<div data-plane="${plane}">
            <div class="overlay-sides">
              ${sides.map(
                ({ matrix, heading, score }) =>
                  html`<figure>
                    <figcaption><strong>${heading}</strong>, score ${score.toFixed(2)}</figcaption>
                    <img
                      data-matrix="${matrix}"
                      alt="${heading}: ${plane} slice of the fixed series in green and the moved series in magenta"
                    />
                  </figure>`,
              )}
            </div>
            <label class="screen-only"
              >Slice, ${plane} <input type="range" min="0" max="0"
            /></label>
          </div>`,
      )}
    </div>
    <p class="quiet">
      The fixed series is green and the moved one magenta. Where they are equally bright, the
      picture is grey.
      <span class="screen-only"
        >The arrow keys move a slider by one slice.
        <a href="${sheet}">Open all three planes as one picture.</a></span
      >
    </p>
  </div>`;
}

/** The first link that is misaligned, or else the first, is open. The others are drawn when opened. */
export function overlayCards({ sopInstanceUid, comparison }: Report): Content {
  const compared = (comparison?.images ?? []).filter((one) => one.storedScore !== undefined);
  if (compared.length === 0) return undefined;
  const first = compared.find((one) => one.misaligned) ?? compared[0];
  const base = `api/v1/results/${encodeURIComponent(Buffer.from(sopInstanceUid).toString())}/overlay`;
  return html`${compared.map((outcome) => {
      const { moving, fixed } = outcome;
      return html`<details class="card" ${outcome === first && html`open`}>
        <summary>
          <strong>Overlay:</strong> ${moving && seriesText(moving)}, moved onto
          ${fixed && seriesText(fixed)}
        </summary>
        ${viewer(base, outcome)}
      </details>`;
    })}
    <script type="module" src="overlay.js"></script>`;
}
