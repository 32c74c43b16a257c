// An HTML template that escapes all outside text.
import { printable } from "../../support/text";

/** Markup that we wrote. Anything else is escaped on its way into a template. */
export class Html {
  constructor(readonly text: string) {}
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.text;
  if (typeof content === "object" && content) return content.map(render).join("");
  if (content === false || content === null || content === undefined) return "";
  return printable(`${content}`).replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(parts.reduce((all, part, i) => all + render(contents[i - 1]) + part));
}

/** All pages lie at one level and link relatively, so they also work below a proxy's path. */
export function link(
  page: string,
  query: Record<string, string | number | undefined> = {},
): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  const search = new URLSearchParams(
    given.map(([key, value]): [string, string] => [key, `${value}`]),
  ).toString();
  return search ? `${page}?${search}` : page;
}
