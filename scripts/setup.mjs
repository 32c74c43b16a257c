// Gets a fresh clone ready: `node scripts/setup.mjs [demo|test|quick|bench|soak]`. It needs nothing but Node.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { DEBIAN_13_ROOT, POSTGRES_PLUGINS, WEB_PLUGINS, postgresFolder } from "./locations.cjs";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
process.env.PATH = [process.env.PATH, "/usr/sbin", "/sbin"].join(delimiter);

const onPath = (name) =>
  process.env.PATH.split(delimiter).some((dir) => existsSync(join(dir, name)));
const output = (command, ...args) => spawnSync(command, args, { encoding: "utf8" }).stdout ?? "";
const hasModule = (name) => spawnSync("/usr/bin/python3", ["-c", `import ${name}`]).status === 0;

const PACKAGES = {
  orthanc: () => onPath("Orthanc"),
  "orthanc-dicomweb": () => WEB_PLUGINS.some(existsSync),
  "redis-server": () => onPath("redis-server"),
  postgresql: () => postgresFolder() !== undefined,
  "orthanc-postgresql": () => POSTGRES_PLUGINS.some(existsSync),
  "nginx-light": () => onPath("nginx"),
  prometheus: () => onPath("prometheus") && onPath("promtool"),
  "prometheus-alertmanager": () => onPath("prometheus-alertmanager"),
  dicom3tools: () => onPath("dciodvfy"),
  dcmtk: () => onPath("dsrdump"),
  plastimatch: () => onPath("plastimatch"),
  chromium: () => onPath("chromium"),
  "fonts-dejavu-core": () => existsSync("/usr/share/fonts/truetype/dejavu"),
  "docker-compose": () => onPath("docker-compose"),
  debootstrap: () => onPath("debootstrap"),
  openssl: () => onPath("openssl"),
  git: () => onPath("git"),
  curl: () => onPath("curl"),
  wget: () => onPath("wget"),
  time: () => existsSync("/usr/bin/time"),
  "python3-pydicom": () => hasModule("pydicom"),
  "python3-numpy": () => hasModule("numpy"),
  "python3-scipy": () => hasModule("scipy"),
  "mricron-data": () => existsSync("/usr/share/mricron/templates/ch2.nii.gz"),
  "python3-aiosmtpd": () => hasModule("aiosmtpd"),
};
const BENCH_ONLY = ["python3-scipy", "mricron-data"];
const DEMO = ["orthanc", "orthanc-dicomweb", "redis-server"];
const NEEDS = {
  demo: DEMO,
  bench: [...DEMO, "time", "python3-pydicom", "python3-numpy", "dcmtk", ...BENCH_ONLY],
  quick: ["dcmtk", "plastimatch", "python3-pydicom", "python3-numpy", "time"],
  soak: [...DEMO, "postgresql", "orthanc-postgresql"],
  test: Object.keys(PACKAGES).filter((name) => !BENCH_ONLY.includes(name)),
};

function stop(message) {
  console.error(message);
  process.exit(2);
}

function run(command, args, { root = false } = {}) {
  const sudo = root && process.getuid?.() !== 0 ? ["sudo"] : [];
  const [program, ...rest] = [
    ...sudo,
    ...(root ? ["env", "DEBIAN_FRONTEND=noninteractive"] : []),
    command,
    ...args,
  ];
  const shell = process.platform === "win32" && command === "npm";
  const result = spawnSync(program, rest, {
    stdio: ["inherit", "pipe", "pipe"],
    encoding: "utf8",
    maxBuffer: 1e8,
    shell,
  });
  if (result.status !== 0) {
    stop(
      `${result.stdout ?? ""}${result.stderr ?? ""}\nFailed: ${[...sudo, command, ...args].join(" ")} ${result.error?.message ?? ""}`,
    );
  }
}

function installSystemPackages(names) {
  const missing = names.filter((name) => !PACKAGES[name]());
  if (missing.length === 0) return;
  if (!onPath("apt-get")) {
    stop(
      `Missing: ${missing.join(", ")}. Install these with your system's package manager, or run the whole stack from docker-compose.yml (see docs/operations.md).`,
    );
  }
  console.error(`Installing with apt-get: ${missing.join(", ")}.`);
  console.error(
    "Debian may start these as system services; matrixwatch runs private copies and does not use those.",
  );
  // One unreachable third-party source must not stop the install.
  run("sh", ["-c", "apt-get update || true"], { root: true });
  run("apt-get", ["install", "--yes", "--no-install-recommends", ...missing], { root: true });
}

function installNodePackages() {
  const stamp = "node_modules/.lock-hash";
  const hash = createHash("sha256").update(readFileSync("package-lock.json")).digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === hash) return;
  console.error("Installing the npm packages.");
  run("npm", ["ci", "--include=dev", "--ignore-scripts"]);
  writeFileSync(stamp, hash);
}

/** Labels need Orthanc 1.12, and Debian 12 has 1.10. */
function installNewerOrthanc() {
  if (/ 1\.(1[2-9]|[2-9]\d)\./.test(output("Orthanc", "--version").split("\n")[0])) return;
  const done = `${DEBIAN_13_ROOT}.complete`;
  if (existsSync(done) && existsSync(DEBIAN_13_ROOT)) return;
  const sources = output(
    "apt-get",
    "indextargets",
    "--no-release-info",
    "--format",
    "$(RELEASE) $(REPO_URI)",
  );
  const mirror = /^bookworm (\S+)$/m.exec(sources)?.[1];
  console.error(
    `Unpacking Debian 13's Orthanc into ${DEBIAN_13_ROOT} with debootstrap (about a minute).`,
  );
  mkdirSync(dirname(DEBIAN_13_ROOT), { recursive: true });
  // A folder that an interrupted run left behind may still have /proc mounted in it.
  run("rm", ["-rf", "--one-file-system", DEBIAN_13_ROOT], { root: true });
  const args = [
    "--variant=minbase",
    "--include=orthanc,orthanc-dicomweb",
    "trixie",
    DEBIAN_13_ROOT,
  ];
  run("debootstrap", mirror ? [...args, mirror] : args, { root: true });
  writeFileSync(done, "");
}

const purpose = process.argv[2];
installSystemPackages(NEEDS[purpose] ?? []);
installNodePackages();
if (purpose === "test") installNewerOrthanc();
console.error("Building.");
run(process.execPath, ["scripts/build.mjs"]);
