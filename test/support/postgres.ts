// A private PostgreSQL on loopback.
import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { chownSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { postgresFolder } from "../../scripts/locations.cjs";
import { freePort, launch, onCleanUp, restartable, run, scratch } from "./processes";

/** PostgreSQL refuses to run as root. */
function accountFor(folder) {
  if (process.getuid() !== 0) return {};
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", [flag, "nobody"])));
  chownSync(folder, uid, gid);
  return { uid, gid };
}

/** Returns how to reach it, in the words of Orthanc's configuration. */
export async function startPostgres() {
  const [folder, port, password] = [scratch(), await freePort(), randomUUID()];
  const program = (name) => join(postgresFolder(), name);
  const options = { cwd: folder, env: { LC_ALL: "C" }, ...accountFor(folder) };
  writeFileSync(join(folder, "password"), password);
  if (options.uid) chownSync(join(folder, "password"), options.uid, options.gid);
  const init = "-D data -U orthanc --pwfile password -A password -E UTF8 --no-sync";
  const made = await run(program("initdb"), init.split(" "), options);
  if (made.status !== 0) throw new Error(`initdb failed:\n${made.stderr}`);
  const serve = `-D data -h 127.0.0.1 -p ${port} -c unix_socket_directories= -c fsync=off`;
  const server = await restartable(
    () => launch(program("postgres"), serve.split(" "), options),
    async () =>
      (await run(program("pg_isready"), ["-h", "127.0.0.1", "-p", `${port}`])).status === 0,
  );
  // SIGKILL would leave its shared memory behind.
  onCleanUp(() => server.stop("SIGQUIT"));
  return {
    Host: "127.0.0.1",
    Port: port,
    Database: "postgres",
    Username: "orthanc",
    Password: password,
  };
}
