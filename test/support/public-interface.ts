// Lists the public interface of the built product, as a user's program meets it. It imports no source.
import { encode } from "./dicom";
import { SHEARED, registration } from "./objects";
import { ROOT, freePort, run, scratchFile } from "./processes";
import { matrixwatch, startWatch } from "./service";

/** Every property, type and enumerated value of a JSON schema, each with the way to it. */
function schemaFacts(schema, path) {
  if (!schema) return [];
  const alternatives = schema.anyOf ?? schema.oneOf ?? [];
  return [
    ...[schema.type ?? []].flat().map((type) => `${path}: ${type}`),
    ...(schema.enum ?? []).map((value) => `${path} = ${value}`),
    ...alternatives.flatMap((one) => schemaFacts(one, path)),
    ...schemaFacts(schema.items, `${path}[]`),
    ...Object.entries(schema.properties ?? {}).flatMap(([name, one]) =>
      schemaFacts(one, `${path}.${name}`),
    ),
  ];
}

function routeFacts({ paths, components }) {
  const json = (message) => message?.content?.["application/json"]?.schema;
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [], requestBody, responses }]) => [
      ...parameters.flatMap(({ name, schema }) =>
        schemaFacts(schema, `${method} ${path} ?${name}`),
      ),
      ...schemaFacts(json(requestBody), `${method} ${path} body`),
      ...Object.entries(responses).flatMap(([status, reply]) => [
        `${method} ${path} ${status}`,
        ...schemaFacts(json(reply), `${method} ${path} ${status}`),
      ]),
    ]),
  );
  return [
    ...routes,
    ...Object.entries(components.schemas).flatMap(([name, one]) => schemaFacts(one, name)),
  ];
}

function metricFacts(text) {
  return text.split("\n").flatMap((line) => {
    if (line.startsWith("# TYPE ")) return line.slice("# TYPE ".length);
    const [, name, labels] = /^(\w+)\{(.*)\}/.exec(line) ?? [];
    return name
      ? `${name}{${labels
          .replace(/="[^"]*"/g, "")
          .split(",")
          .sort()}}`
      : [];
  });
}

async function commandFacts() {
  const commands = [
    ...(await matrixwatch(["--help"])).stdout.split("Commands:")[1].matchAll(/^ {2}(\w+)/gm),
  ];
  const facts = [];
  for (const [, command] of commands.filter(([, name]) => name !== "help")) {
    const { stdout } = await matrixwatch([command, "--help"]);
    const flags = [...stdout.matchAll(/^ {2}(--[a-z-]+)/gm)].map(([, flag]) => flag);
    facts.push(command, ...flags.map((flag) => `${command} ${flag}`));
  }
  return facts;
}

export async function publicInterface() {
  const script = `const m = require(${JSON.stringify(ROOT)}); console.log(JSON.stringify([
    Object.keys(m).map((name) => name + ": " + typeof m[name]), m.rules.map((r) => r.id + ": " + r.severity)]))`;
  const [exports, rules] = JSON.parse((await run(process.execPath, ["-e", script])).stdout);
  const watch = await startWatch(`http://127.0.0.1:${await freePort()}`, [], { ready: false });
  const csv = await matrixwatch([
    "check",
    "--format",
    "csv",
    scratchFile("a", encode(registration(SHEARED))),
  ]);
  const columns = (name, text) =>
    text
      .trim()
      .split("\r\n")[0]
      .split(",")
      .map((column, i) => `${name} ${i}: ${column}`);
  const pages = [];
  for (const path of ["/", "/results", "/unchecked", "/check"])
    pages.push(`${path} ${(await watch.call(path)).status}`);
  const facts = {
    exports,
    rules,
    commands: await commandFacts(),
    routes: [...pages, ...routeFacts((await watch.call("/api/v1/openapi.json")).json)],
    metrics: metricFacts((await watch.call("/metrics")).text),
    csv: [
      ...columns("check", csv.stdout),
      ...columns("results", (await watch.call("/api/v1/results.csv")).text),
    ],
  };
  return Object.fromEntries(
    Object.entries(facts).map(([part, list]) => [part, [...new Set(list)].sort()]),
  );
}
