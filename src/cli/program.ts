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
const PATH_HELP = "DICOM or DICOM JSON files, folders, or - for standard input";

function optionFor(key: string, { argument, help, repeats, default: preset }: Setting): Option {
  const option = new Option(
    argument ? `${flagOf(key)} <${argument}>` : flagOf(key),
    preset ? `${help} (default: ${preset})` : help,
  );
  return repeats
    ? option.argParser((value, earlier: string[] = []) => [...earlier, value])
    : option;
}

function formatOption(...others: string[]): Option {
  return new Option("--format <FORMAT>", "how to print the result")
    .choices(["text", "json", ...others])
    .default("text");
}

/** Passes on the names of files, and refuses a URL among them. */
function fileNames(command: Command): string[] {
  const given = command.args.find((word) => /^https?:\/\//i.test(word));
  if (given === undefined) return command.args;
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
    // A mistyped flag may carry a secret.
    .configureOutput({
      outputError: (text, write) => write(text.replace(/(unknown option '[^=]*)=.*'/, "$1'")),
    })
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
  command(
    "check",
    "judge files and folders, and compare them with each other",
    async (settings, self) => (await import("./check")).check(fileNames(self), settings),
  ).argument("<PATH...>", PATH_HELP);
  command("scan", "audit an archive once, writing nothing", async (settings, self) =>
    (await import("./scan")).scan(first(self), settings),
  ).argument("<URL>", URL_HELP);
  command(
    "explain",
    "show what each matrix does, and how the registrations join a patient's frames",
    async (settings, self) =>
      (await import("./explain")).explain(fileNames(self), self.opts(), settings),
  )
    .argument("<PATH...>", PATH_HELP)
    .option("--picture <FILE>", "write an overlay of the two registered series to this PNG file");
  command(
    "transform",
    "give the matrix between two frames, through one Spatial Registration or several",
    async (settings, self) =>
      (await import("./transform")).transform(fileNames(self), self.opts(), settings),
  )
    .argument("<PATH>", "a file or a folder, or - for standard input")
    .argument("[PATH|x,y,z...]", "more files or folders, and points to map, in millimetres")
    .option("--from <UID>", "the frame that the points are in (of two frames: the moving one)")
    .option("--to <UID>", "the frame to map them into (of two frames: the fixed one)")
    .addOption(formatOption("itk"))
    // A point may start with a minus.
    .allowUnknownOption();
  program
    .command("rules")
    .description("list the rules, or show one")
    .argument("[ID]")
    .addOption(formatOption())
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
