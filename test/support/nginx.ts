// A private nginx on loopback.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { request } from "./http";
import { launch, restartable, scratch } from "./processes";

/** `servers` is what a file in conf.d would hold, and `port` is one that it listens on. */
export function startNginx(servers, port) {
  const folder = scratch();
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${folder}/${kind};`,
  );
  // One process, so that a kill leaves no worker behind.
  const main = `daemon off; master_process off; pid ${folder}/pid; events {}
    http { access_log off; ${temporary.join(" ")}\n${servers}\n}`;
  writeFileSync(join(folder, "nginx.conf"), main);
  return restartable(
    () => launch("nginx", ["-e", "stderr", "-c", join(folder, "nginx.conf")]),
    () => request(`http://127.0.0.1:${port}/`),
  );
}
