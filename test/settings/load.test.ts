// Settings from flags, variables and files.
import { dirname, join } from "node:path";
import { loadSettings } from "../../src/settings/load";
import { scratchFile } from "../support/processes";

const load = (yaml, flags = {}, env = {}) =>
  loadSettings({ config: scratchFile("settings.yaml", yaml), ...flags }, ["access"], env);

test("a flag wins over a variable, that over the file, and that over the default", async () => {
  const settings = await load(
    "concurrency: 1\nmax-attempts: 1\ntag_number: 2000\nrules: { mirrored: error, imprecise: off }",
    { concurrency: "3", rules: ["imprecise=info"] },
    {
      MATRIXWATCH_CONCURRENCY: "2",
      MATRIXWATCH_MAX_ATTEMPTS: "2",
      MATRIXWATCH_SCOPE: "",
      MATRIXWATCH_SERVICE_HOST: "set by Kubernetes",
    },
  );
  expect(settings).toMatchObject({
    concurrency: 3,
    maxAttempts: 2,
    tagNumber: 2000,
    scope: "all",
    timeout: 30_000,
    rules: { mirrored: "error", imprecise: "info" },
  });
});

test("a password stays as written, and a path is relative to the file", async () => {
  const config = scratchFile("settings.yaml", "password: 0123\ndataDir: data");
  expect(await loadSettings({ config }, [], {})).toMatchObject({
    password: "0123",
    dataDir: join(dirname(config), "data"),
  });
});

const text = "tolerance: 1e-3\r\noverrides:\r\n  - manufacturer: Müller\r\n    limit: 0.01\r\n";
test.each([
  ["UTF-8 with a mark", Buffer.from(`\ufeff${text}`)],
  ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
  ["Windows-1252", Buffer.from(text, "latin1")],
])("the file may be saved as %s", async (_, bytes) => {
  expect(await load(bytes)).toMatchObject({
    tolerance: 0.001,
    overrides: [{ manufacturer: "Müller", limit: 0.01 }],
  });
});

test.each([
  ["tolerence: 1", {}, /Unknown setting "tolerence" in .*settings.yaml/],
  ["", { MATRIXWATCH_REDDIS: "x" }, /Unknown setting MATRIXWATCH_REDDIS/],
  ["tolerance: 0,001", {}, /tolerance in .* decimal point/],
  ["tolerance: 0.5", {}, /must not be above limit/],
  ["", { MATRIXWATCH_TIMEOUT: "soon" }, /MATRIXWATCH_TIMEOUT must be a time/],
  ["listen: 9213", {}, /HOST:PORT/],
  ["since: 2024-02-30", {}, /must be a date/],
  ["writeBack: [none, sr]", {}, /cannot be none and more/],
  ["labelPrefix: a:b", {}, /labelPrefix/],
  ['a: 1\ndataDir: "C:\\data"', {}, /line 2.*single quotes/],
  ["scope: all\nscope: likely", {}, /line 2.*duplicate key/],
  ["password: a\npasswordFile: b", {}, /not both/],
  ["passwordFile: absent", {}, /Cannot read .*absent: no such file/],
])("a mistake is named: %j %j", async (yaml, env, message) => {
  await expect(load(yaml, {}, env)).rejects.toThrow(message);
});

test.each([
  "redis: http://:hunter2@x",
  "password: [hunter2",
  "headers: hunter2",
  "password: *hunter2",
])("an error never repeats a secret: %s", async (yaml) => {
  expect(await load(yaml).then(() => "hunter2", String)).not.toContain("hunter2");
});
