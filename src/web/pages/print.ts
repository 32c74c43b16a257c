// What a printed result says in place of the details that do not fit on one sheet.
import type { Report } from "../../report/report";
import { count } from "../../support/text";
import { html } from "./html";
import type { Content } from "./html";

/** Names every rule that was broken, so that paper never looks better than the screen. */
export function printedFindings(
  { findings, matrices, truncated }: Report,
  printed: number,
): Content {
  if (findings.length <= printed && matrices.length <= printed) return false;
  const counts = new Map<string, number>();
  for (const { rule } of findings) counts.set(rule, (counts.get(rule) ?? 0) + 1);
  const rules = [...counts].map(([rule, n]) => `${rule} (${n})`).join(", ");
  return html`<p class="print-only">
    The instance has ${count(truncated?.matrices ?? matrices.length, "matrix", "matrices")} and
    ${count(truncated?.findings ?? findings.length, "finding")}${rules && `: ${rules}`}. This sheet
    details up to ${printed} matrices, with up to ${printed} findings each. The JSON report has the
    rest.
  </p>`;
}
