// The commands and their flags.
import { Command, Option } from "commander";
import { correctedAddress } from "../archive/http/address";
import { loadSettings } from "../settings/load";
import { GROUPS, flagOf } from "../settings/schema";
import type { Group, Setting, Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { VERSION } from "../support/package";

const WATCH_GROUPS: Group[] = [
  "ledger",
  "watch",
  "discovery",
  "work",
  "queue",
  "writeBack",
  "web",
  "notify",
  "access",
  "rules",
  "context",
  "log",
];

export const COMMAND_GROUPS = {
  watch: WATCH_GROUPS,
  worker: ["queue", "work", "access", "log"],
  check: ["output", "rules", "context"],
  scan: ["scan", "output", "discovery", "work", "access", "rules", "context"],
  explain: ["rules", "context"],
  transform: ["rules", "context"],
  doctor: [...WATCH_GROUPS, "doctor"],
  backup: ["ledger"],
} satisfies Record<string, Group[]>;

export const GROUP_TITLES: Record<Group, string> = {
  ledger: "Data folder",
  watch: "Watching",
  discovery: "Discovery",
  work: "Work",
  queue: "Queue",
  writeBack: "Write-back",
  web: "Page and API",
  notify: "Notifications",
  doctor: "Test message",
  access: "Access to the archive",
  rules: "Rules",
  context: "Comparison",
  output: "Output",
  scan: "Selection",
  log: "Log",
};

const URL_HELP = "an Orthanc's root, or a DICOMweb root";

function optionFor(key: string, { argument, help, repeats, default: preset }: Setting): Option {
  const option = new Option(
    argument ? `${flagOf(key)} <${argument}>` : flagOf(key),
    preset ? `${help} (default: ${preset})` : help,
  );
  return repeats
    ? option.argParser((value, earlier: string[] = []) => [...earlier, value])
    : option;
}

function textOrJson(): Option {
  return new Option("--format <FORMAT>", "how to print the result")
    .choices(["text", "json"])
    .default("text");
}

/** Passes on the name of a file, and refuses a URL in its place. */
function fileName(given: string, command: Command): string {
  if (!/^https?:\/\//i.test(given)) return given;
  throw new UserError(
    `${command.name()} reads files, not URLs. Download the file first, or audit the whole archive with: matrixwatch scan ${correctedAddress(given) ?? "URL"}`,
  );
}

/** Each command loads its own code when it runs, so that `check` starts quickly. */
export function createProgram(finish: (status: number) => void): Command {
  const program = new Command("matrixwatch")
    .description("Validates the 4x4 transformation matrices in DICOM objects against CP-1213.")
    .version(VERSION)
    .showHelpAfterError("(add --help for usage)")
    .exitOverride();

  const command = (
    name: keyof typeof COMMAND_GROUPS,
    description: string,
    run: (settings: Settings, self: Command) => Promise<number>,
  ): Command => {
    const self = program
      .command(name)
      .description(description)
      .option("--config <FILE>", "a YAML settings file");
    const flags = new Set(["config"]);
    for (const group of COMMAND_GROUPS[name]) {
      for (const [key, setting] of Object.entries<Setting>(GROUPS[group])) {
        self.addOption(optionFor(key, setting).helpGroup(`${GROUP_TITLES[group]}:`));
        flags.add(key);
      }
    }
    return self.action(async () => {
      const given = Object.entries(self.opts()).filter(([key]) => flags.has(key));
      finish(await run(await loadSettings(Object.fromEntries(given), COMMAND_GROUPS[name]), self));
    });
  };
  const first = (self: Command): string => self.args[0] ?? "";

  command(
    "watch",
    "watch an archive, and judge each instance that it holds or receives",
    async (settings, self) => (await import("./serve")).watch(first(self), settings),
  ).argument("<URL>", URL_HELP);
  command("worker", "take jobs from a watch, through Redis", async (settings, self) =>
    (await import("./serve")).worker(first(self), settings),
  ).argument("<URL>", URL_HELP);
  command("check", "judge files and folders", async (settings, self) =>
    (await import("./check")).check(
      self.args.map((path) => fileName(path, self)),
      settings,
    ),
  ).argument("<PATH...>", "DICOM or DICOM JSON files, folders, or - for standard input");
  command("scan", "audit an archive once, writing nothing", async (settings, self) =>
    (await import("./scan")).scan(first(self), settings),
  ).argument("<URL>", URL_HELP);
  command("explain", "show what each matrix in a file does", async (settings, self) =>
    (await import("./inspect")).explain(fileName(first(self), self), settings),
  ).argument("<FILE>");
  command(
    "transform",
    "give the matrix between two frames of a Spatial Registration",
    async (settings, self) =>
      (await import("./inspect")).transform(
        fileName(first(self), self),
        self.args.slice(1),
        self.opts(),
        settings,
      ),
  )
    .argument("<FILE>")
    .argument("[x,y,z...]", "points to map, in millimetres")
    .requiredOption("--from <UID>", "the Frame of Reference UID that the points are in")
    .requiredOption("--to <UID>", "the one to map them into")
    .addOption(textOrJson())
    // A point may start with a minus.
    .allowUnknownOption();
  program
    .command("rules")
    .description("list the rules, or show one")
    .argument("[ID]")
    .addOption(textOrJson())
    .action(async (id: string | undefined, { format }: { format: string }) =>
      finish((await import("./rules")).rules(id, format)),
    );
  command(
    "doctor",
    "try the settings of a watch without writing, and say what to mend",
    async (settings, self) => (await import("./doctor")).doctor(first(self), settings),
  ).argument("<URL>", URL_HELP);
  command(
    "backup",
    "copy the ledger to a file, even while the service runs",
    async (settings, self) => (await import("./backup")).backup(first(self), settings.dataDir),
  ).argument("<FILE>", "the copy; an earlier backup of this name is replaced");
  return program;
}
