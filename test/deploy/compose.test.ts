// No container engine is needed: the files are validated, and their commands are run natively.
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "yaml";
import { WEB_PLUGINS } from "../../scripts/locations.cjs";
import { encode } from "../support/dicom";
import { basic, request } from "../support/http";
import { readProjectFile } from "../support/monitoring";
import { SHEARED, registration } from "../support/objects";
import { startOrthanc } from "../support/peers";
import { ROOT, freePort, launch, run, scratch, scratchFile, until } from "../support/processes";
import { CLI } from "../support/service";

const SECRETS = {
  ORTHANC_PASSWORD: "o-secret",
  REDIS_PASSWORD: "r-secret",
  PAGE_PASSWORD: "p-secret",
  GRAFANA_PASSWORD: "g-secret",
};
const compose = (env) =>
  run("docker-compose", ["--env-file", scratchFile("empty.env", ""), "config"], { cwd: ROOT, env });

test("the compose file is valid, pinned, on loopback, and has no default password", async () => {
  const { services } = parse((await compose(SECRETS)).stdout);
  expect(Object.keys(services).sort()).toEqual([
    "alertmanager",
    "grafana",
    "matrixwatch",
    "orthanc",
    "prometheus",
    "redis",
    "worker",
  ]);
  for (const [
    name,
    { image = "built:1.0.0", ports = [], healthcheck, volumes = [] },
  ] of Object.entries(services)) {
    expect(image).toMatch(/:v?\d+\.\d+\.\d+/);
    for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:/);
    for (const volume of volumes.filter((one) => one.startsWith("/")))
      expect(existsSync(volume.split(":")[0])).toBe(true);
    expect([name, healthcheck.test.length > 1]).toEqual([name, true]);
  }
  for (const name of Object.keys(SECRETS)) {
    expect(await compose({ ...SECRETS, [name]: "" })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("Set it in .env"),
    });
  }
  expect(readProjectFile("Dockerfile")).toMatch(/^USER node$/m);
});

test("the compose file's commands, settings and health checks work together", async () => {
  const { services } = parse((await compose(SECRETS)).stdout);
  const root = scratch();
  const ports = {};
  for (const port of [8042, 6379, 9213, 9090, 9093]) ports[port] = await freePort();
  // Container names become loopback, and container paths a scratch folder.
  const native = (text) =>
    text
      .replace(/\b(orthanc|redis|matrixwatch|alertmanager|0\.0\.0\.0):(?=\d{4}\b)/g, "127.0.0.1:")
      .replace(/\b(8042|6379|9213|9090|9093)\b/g, (port) => ports[port])
      .replace(/(?<=^|[="])\/(etc|var|prometheus|alertmanager)\b/g, `${root}/$1`);
  const place = (path, text) => {
    mkdirSync(dirname(native(path)), { recursive: true });
    writeFileSync(native(path), text);
  };
  const orthancConfig = {
    ...JSON.parse(native(readProjectFile("config/orthanc/orthanc.json"))),
    Plugins: [WEB_PLUGINS.find(existsSync)],
    HttpPort: ports[8042],
    RemoteAccessAllowed: false,
    DicomServerEnabled: false,
  };
  place(services.orthanc.command[0], JSON.stringify(orthancConfig));
  mkdirSync(orthancConfig.StorageDirectory, { recursive: true });
  for (const tool of ["prometheus", "alertmanager"]) {
    for (const name of readdirSync(join(ROOT, "config", tool)))
      place(`/etc/${tool}/${name}`, native(readProjectFile(`config/${tool}/${name}`)));
  }
  const programs = {
    orthanc: [["Orthanc"], []],
    redis: [[], ["--port", "6379", "--bind", "127.0.0.1"]],
    matrixwatch: [[CLI], []],
    worker: [[CLI], []],
    prometheus: [["prometheus"], ["--web.listen-address=127.0.0.1:9090"]],
    alertmanager: [["prometheus-alertmanager"], ["--web.listen-address=127.0.0.1:9093"]],
  };
  const envOf = (name) =>
    Object.fromEntries(
      Object.entries(services[name].environment ?? {}).map(([key, value]) => [key, native(value)]),
    );
  for (const [name, [entrypoint, extra]] of Object.entries(programs)) {
    const [command, ...args] = [
      ...entrypoint,
      ...[...services[name].command, ...extra].map(native),
    ];
    launch(command, args, { cwd: root, env: envOf(name) });
  }
  for (const name of Object.keys(programs)) {
    const [kind, ...words] = services[name].healthcheck.test.map(native);
    const [command, ...args] = kind === "CMD" ? words : ["sh", "-c", ...words];
    await until(
      async () =>
        (await run(command === "matrixwatch" ? CLI : command, args, { env: envOf(name) }))
          .status === 0,
      60_000,
      300,
    );
  }

  await request(native("http://orthanc:8042/instances"), {
    body: encode(registration(SHEARED)),
    headers: basic("matrixwatch", SECRETS.ORTHANC_PASSWORD),
  });
  const results = native("http://matrixwatch:9213/api/v1/results");
  await until(
    async () =>
      (await request(results, { headers: basic("me", SECRETS.PAGE_PASSWORD) })).json.results[0]
        .verdict === "fail",
  );
  expect((await request(results)).status).toBe(401);
  await until(
    async () =>
      (await request(native("http://alertmanager:9093/api/v2/alerts"))).text.includes(
        "MalformedRegistrationOpen",
      ),
    90_000,
    500,
  );
}, 180_000);

test("the files that the Dockerfile copies are enough to build (long)", async () => {
  const folder = scratch();
  const [buildStage] = readProjectFile("Dockerfile").split(/\nFROM /);
  for (const [, words] of buildStage.matchAll(/^COPY (.*)$/gm)) {
    for (const path of words.split(" ").slice(0, -1)) {
      expect(readProjectFile(".dockerignore")).toContain(`!${path}\n`);
      cpSync(join(ROOT, path), join(folder, path), { recursive: true });
    }
  }
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  expect((await run("npm", ["run", "build"], { cwd: folder })).status).toBe(0);
  expect(
    (
      await run(join(folder, /ln -s \/app\/(\S+)/.exec(readProjectFile("Dockerfile"))[1]), [
        "rules",
      ])
    ).stdout,
  ).toContain("last-row");
});

test("the systemd unit's command runs with the example settings", async () => {
  const [orthanc, bin, port] = [await startOrthanc(), scratch(), await freePort()];
  symlinkSync(CLI, join(bin, "matrixwatch"));
  const command = /^ExecStart=(.*)$/m.exec(
    readProjectFile("config/systemd/matrixwatch.service"),
  )[1];
  const env = {
    PATH: `${bin}:${process.env.PATH}`,
    ARCHIVE_URL: orthanc.url,
    STATE_DIRECTORY: scratch(),
    MATRIXWATCH_LISTEN: `127.0.0.1:${port}`,
    MATRIXWATCH_CONFIG: join(ROOT, "config/matrixwatch.example.yaml"),
  };
  const service = launch("sh", ["-c", `exec ${command}`], { env });
  await until(async () => (await request(`http://127.0.0.1:${port}/readyz`)).status === 200);
  expect(await service.stop()).toBe(0);
});
