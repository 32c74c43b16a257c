// Form parts that several pages share.
import type { Caller } from "../caller";
import { MAX_NAME_LENGTH, MAX_NOTE_LENGTH } from "../requests";
import { html } from "./html";
import type { Html } from "./html";

/** The note, and a field for the name where the request names nobody. */
export function decisionFields({ author }: Caller, needsNote = false): Html {
  return html`${!author && html`<label>Your name<input name="by" maxlength="${MAX_NAME_LENGTH}" autocomplete="name" /></label>`}
    <label class="grow"
      >${needsNote ? "Note (required)" : "Note"}<input
        name="note"
        maxlength="${MAX_NOTE_LENGTH}"
        autocomplete="off"
        placeholder="Say what was done. Name no patient."
        ${needsNote && html`required`}
    /></label>`;
}

/** Opens the page that asks before a bulk action. */
export function askButton(route: string, query: Record<string, string>, label: string): Html {
  return html`<form action="${route}">
    ${Object.entries(query).map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`)}
    <button>${label}</button>
  </form>`;
}
