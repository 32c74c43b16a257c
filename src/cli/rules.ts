// The `rules` command.
import { CATALOGUE } from "../rules/catalogue/catalogue";
import { UserError } from "../support/errors";
import { jsonLine, quote } from "../support/text";
import { stdoutWriter } from "./terminal";

export function rules(id: string | undefined, format: string): number {
  const chosen = CATALOGUE.filter((rule) => id === undefined || rule.id === id);
  if (chosen.length === 0) {
    throw new UserError(
      `There is no rule ${quote(id ?? "")}. The rules are: ${CATALOGUE.map((rule) => rule.id).join(", ")}`,
    );
  }
  const writer = stdoutWriter();
  const texts = chosen.map(
    (rule) =>
      `${writer.styled("bold", rule.id)}: ${rule.title} (${rule.severity}; ${rule.clause})\n` +
      writer.paragraph(rule.firesWhen.replaceAll("`", ""), 2) +
      writer.paragraph(`What to do: ${rule.advice}`, 2),
  );
  process.stdout.write(format === "json" ? `${jsonLine(chosen)}\n` : texts.join("\n"));
  return 0;
}
