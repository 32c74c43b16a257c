// The files that are made from the source. `npm run docs` writes them, and a test compares them.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { COMMAND_GROUPS, GROUP_TITLES } from "../src/cli/program";
import { Ledger } from "../src/ledger/ledger";
import { Metrics } from "../src/metrics/metrics";
import { CATALOGUE } from "../src/rules/catalogue/catalogue";
import { ReportSchema } from "../src/report/schema";
import { GROUPS, flagOf } from "../src/settings/schema";
import { jsonSchemaOf, openApiDocument } from "../src/web/openapi";

const table = (head, rows) =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
const code = (text) => (text ? `\`${text}\`` : "");

function rules() {
  return CATALOGUE.map(
    (rule) =>
      `### ${rule.id}\n\n**${rule.title}** (${rule.severity}; ${rule.clause}). ${rule.firesWhen}\n\nWhat to do: ${rule.advice}`,
  ).join("\n\n");
}

function settings() {
  return Object.entries(GROUP_TITLES)
    .map(([group, title]) => {
      const commands = Object.keys(COMMAND_GROUPS).filter((name) =>
        COMMAND_GROUPS[name].includes(group),
      );
      const rows = Object.entries(GROUPS[group]).map(([key, one]) => [
        code(`${flagOf(key)} ${one.argument}`.trim()),
        code(one.default),
        one.help,
      ]);
      return `### ${title}\n\nFor ${commands.map(code).join(", ")}.\n\n${table(["Flag", "Default", "Meaning"], rows)}`;
    })
    .join("\n\n");
}

function metrics() {
  const ledger = Ledger.open();
  const all = new Metrics(ledger, undefined).registry
    .getMetricsAsArray()
    .sort((a, b) => a.name.localeCompare(b.name));
  ledger.close();
  return table(
    ["After `matrixwatch_`", "Labels", "Meaning"],
    all.map(({ name, labelNames, help }) => [code(name.slice(12)), labelNames.join(", "), help]),
  );
}

const between = (make) => (text) =>
  text.replace(/(?<=<!-- npm run docs -->)[^]*(?=<!-- end -->)/, () => `\n\n${make()}\n\n`);
const MAKERS = {
  "config/report.schema.json": () => JSON.stringify(jsonSchemaOf(ReportSchema), null, 2),
  "config/openapi.json": () => JSON.stringify(openApiDocument(), null, 2),
  "docs/rules.md": between(rules),
  "docs/settings.md": between(settings),
  "docs/monitoring.md": between(metrics),
};

export const GENERATED = Object.keys(MAKERS);

/** What the file should hold, given what it holds. */
export function regenerate(path, current) {
  const prettier = join(__dirname, "../node_modules/prettier/bin/prettier.cjs");
  return execFileSync(process.execPath, [prettier, "--stdin-filepath", path], {
    input: MAKERS[path](current),
    encoding: "utf8",
  });
}
