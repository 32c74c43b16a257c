// Merges flags, variables, the settings file and the defaults.
import { dirname, resolve } from "node:path";
import { parseRuleSettings } from "../rules/rule-settings";
import type { RuleSettings } from "../rules/rule-settings";
import { UserError } from "../support/errors";
import { isRecord, quote } from "../support/text";
import { readTextFile } from "../support/text-file";
import { GROUPS, SETTINGS, flagOf, variableOf } from "./schema";
import type { Group, Settings } from "./schema";

interface Given {
  raw: unknown;
  /** Where the user wrote it. */
  name: string;
}

type Layer = Map<string, Given>;

/** Kubernetes and linked containers set these for any service that is named matrixwatch. */
const INJECTED_VARIABLE = /^MATRIXWATCH_(\w+_)?(PORT|SERVICE_HOST)(_|$)/;

/** `dataDir`, `data-dir` and `DATA_DIR` are one key. */
function keyFor(spelling: string): string | undefined {
  const bare = (word: string): string => word.replace(/[-_]/g, "").toLowerCase();
  return [...SETTINGS.keys()].find((key) => bare(key) === bare(spelling));
}

function fromEnvironment(env: NodeJS.ProcessEnv): Layer {
  const layer: Layer = new Map();
  for (const name of Object.keys(env)) {
    if (!name.startsWith("MATRIXWATCH_") || name === "MATRIXWATCH_CONFIG") continue;
    const key = keyFor(name.slice("MATRIXWATCH_".length));
    if (!key && !INJECTED_VARIABLE.test(name)) throw new UserError(`Unknown setting ${name}`);
    if (key && env[name]) layer.set(key, { raw: env[name], name: variableOf(key) });
  }
  return layer;
}

async function fromFile(path: string | undefined): Promise<Layer> {
  const layer: Layer = new Map();
  if (!path) return layer;
  const { LineCounter, parseDocument } = await import("yaml");
  const lineCounter = new LineCounter();
  const source = readTextFile(path, "the settings file").replace(/\r\n?/g, "\n");
  // Every scalar stays text, so that a password such as 0123 is not taken for a number.
  const document = parseDocument(source, { schema: "failsafe", prettyErrors: false, lineCounter });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    const hint = fault.code === "BAD_DQ_ESCAPE" ? "; put a Windows path in single quotes" : "";
    const cause = fault.code.toLowerCase().replaceAll("_", " ");
    const { line } = lineCounter.linePos(fault.pos[0]);
    throw new UserError(`${path}, line ${line}, is not valid YAML (${cause})${hint}`);
  }
  let content: unknown;
  try {
    content = document.toJS() || {};
  } catch {
    throw new UserError(`${path} is not valid YAML: put a value that starts with * in quotes`);
  }
  if (!isRecord(content)) throw new UserError(`${path} must hold lines of the form "key: value"`);
  for (const [spelling, raw] of Object.entries(content)) {
    const key = keyFor(spelling);
    if (!key) throw new UserError(`Unknown setting ${quote(spelling)} in ${path}`);
    if (raw === "" || raw === null) continue;
    const relative = SETTINGS.get(key)?.path && typeof raw === "string";
    layer.set(key, {
      raw: relative ? resolve(dirname(path), raw) : raw,
      name: `${spelling} in ${path}`,
    });
  }
  return layer;
}

/** Replaces a secret's file by its content, so that the two rank as one setting. */
function readSecrets(layer: Layer, groups: Group[]): void {
  for (const [key, { raw, name }] of [...layer]) {
    const holds = SETTINGS.get(key)?.holds;
    if (!holds || typeof raw !== "string" || !groups.some((group) => key in GROUPS[group]))
      continue;
    const rival = layer.get(holds);
    if (rival) throw new UserError(`Give ${rival.name} or ${name}, not both`);
    const secret = readTextFile(raw, `the file of ${name},`).replace(/[\r\n]+$/, "");
    if (secret === "") throw new UserError(`The file of ${name}, ${raw}, is empty`);
    layer.set(holds, { raw: secret, name: `The file of ${name}` });
  }
}

async function parse(key: string, { raw, name }: Given): Promise<unknown> {
  try {
    return await SETTINGS.get(key)?.parse(raw);
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${name} ${error.message}`) : error;
  }
}

/** A flag wins over a variable, a variable over the file, and the file over the default. */
export async function loadSettings(
  flags: Record<string, unknown>,
  groups: Group[],
  env: NodeJS.ProcessEnv = process.env,
): Promise<Settings> {
  const defaults: Layer = new Map();
  const fromFlags: Layer = new Map();
  for (const [key, setting] of SETTINGS) {
    if (setting.default) defaults.set(key, { raw: setting.default, name: key });
    if (flags[key] !== undefined) fromFlags.set(key, { raw: flags[key], name: flagOf(key) });
  }
  const path = typeof flags.config === "string" ? flags.config : env.MATRIXWATCH_CONFIG;
  const parsed: Record<string, unknown> = {};
  for (const layer of [defaults, await fromFile(path), fromEnvironment(env), fromFlags]) {
    readSecrets(layer, groups);
    for (const [key, given] of layer) {
      const [below, value] = [parsed[key], await parse(key, given)];
      // Rules and headers add up across the layers, key by key.
      parsed[key] = isRecord(below) && isRecord(value) ? { ...below, ...value } : value;
    }
  }
  const settings = parsed as Settings;
  parseRuleSettings(ruleSettingsOf(settings));
  if (groups.includes("context") && settings.images && settings.context === "off") {
    throw new UserError(
      "--images cannot be used with --context off, because the image check is a part of the comparison. Leave one of them out",
    );
  }
  return settings;
}

export function ruleSettingsOf({
  tolerance,
  limit,
  foldLimit,
  rules,
  overrides,
}: Settings): RuleSettings {
  return { tolerance, limit, foldLimit, rules, overrides };
}
