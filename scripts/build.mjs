// Compiles into dist/. Also npm's `prepare` step, which builds an install from a git URL.
import { execFileSync, execSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const tsc = "node_modules/typescript/bin/tsc";

// npm passes --global on to the step that prepares a git URL, which then wrecks its own install.
if (process.env.npm_config_global === "true" && /git-clone[^/\\]*$/.test(process.cwd())) {
  console.error(
    "npm cannot install from git with --global. Run `npm pack URL`, and install the file that it makes.",
  );
  process.exit(1);
}
// `npm pack` in a fresh clone runs `prepare` before any package is installed.
if (!existsSync(tsc)) {
  execSync("npm ci --global=false --location=project --include=dev --ignore-scripts", {
    stdio: ["ignore", 2, 2],
  });
}
rmSync("dist", { recursive: true, force: true });
try {
  // `npm run lint` checks the types. Without that, the build takes half as long.
  execFileSync(process.execPath, [tsc, "--noCheck"], { stdio: ["ignore", 2, 2] });
} catch {
  process.exit(1);
}
cpSync("src/web/assets", "dist/src/web/assets", { recursive: true });
chmodSync("dist/src/cli/main.js", 0o755);
