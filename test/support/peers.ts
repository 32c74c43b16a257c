// Private Orthanc and Redis servers on loopback.
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { DEBIAN_13_ROOT, POSTGRES_PLUGINS, WEB_PLUGINS } from "../../scripts/locations.cjs";
import { encode } from "./dicom";
import { basic, request } from "./http";
import { startPostgres } from "./postgres";
import { freePort, inParallel, launch, onCleanUp, restartable, scratch } from "./processes";

/** Debian 13's Orthanc runs on its own libraries through its own loader, which needs no root. */
function newerOrthanc() {
  const root = DEBIAN_13_ROOT;
  const libraries = join(
    root,
    "usr/lib",
    readdirSync(join(root, "usr/lib")).find((name) => name.includes("-linux-gnu")),
  );
  const loader = join(
    libraries,
    readdirSync(libraries).find((name) => name.startsWith("ld-linux")),
  );
  return {
    command: [loader, "--library-path", `${libraries}:${root}/usr/lib`, `${root}/usr/sbin/Orthanc`],
    env: { DCMDICTPATH: `${root}/usr/share/dcmtk/dicom.dic`, GCONV_PATH: `${libraries}/gconv` },
    plugin: root + WEB_PLUGINS[0],
  };
}

export async function startOrthanc({
  labels = false,
  password = undefined,
  postgres = false,
  env: variables = {},
  ...config
}: Record<string, unknown> = {}) {
  const system = { command: ["Orthanc"], env: {}, plugin: WEB_PLUGINS.find(existsSync) };
  const { command, env, plugin } = labels && existsSync(DEBIAN_13_ROOT) ? newerOrthanc() : system;
  const folder = scratch();
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const storage = join(folder, "storage");
  const settings = {
    HttpPort: port,
    RemoteAccessAllowed: false,
    DicomServerEnabled: false,
    StorageDirectory: storage,
    IndexDirectory: storage,
    SyncStorageArea: false,
    HttpCompressionEnabled: false,
    AuthenticationEnabled: Boolean(password),
    RegisteredUsers: password ? { watcher: password } : {},
    Plugins: [plugin],
    DicomWeb: { Enable: true, EnableMetadataCache: false },
    ...(postgres && {
      Plugins: [plugin, POSTGRES_PLUGINS.find(existsSync)],
      // The lock of a killed Orthanc may outlast it for a moment.
      PostgreSQL: {
        EnableIndex: true,
        Lock: false,
        IndexConnectionsCount: 4,
        ...(await startPostgres()),
      },
    }),
    ...config,
  };
  writeFileSync(join(folder, "orthanc.json"), JSON.stringify(settings));
  const call = (path, options = {}) =>
    request(url + path, { headers: password ? basic("watcher", password) : {}, ...options });
  const server = await restartable(
    () =>
      launch(command[0], [...command.slice(1), join(folder, "orthanc.json")], {
        env: { ...env, ...(variables as object) },
      }),
    async () => (await call("/system")).status === 200,
  );
  const store = async (object, encoding = {}) => {
    const reply = await call("/instances", {
      body: Buffer.isBuffer(object) ? object : encode(object, encoding),
    });
    if (reply.status !== 200) throw new Error(`Orthanc refused an instance: ${reply.text}`);
    return reply.json.ID as string;
  };
  return Object.assign(server, {
    url,
    storage,
    call,
    store,
    storeAll: (objects) => inParallel(objects, 4, store),
    remove: (id) => call(`/instances/${id}`, { method: "DELETE" }),
    /** The verdict in the instance's metadata, or null. */
    async tagOf(id, number = 4213) {
      const reply = await call(`/instances/${id}/metadata/${number}`);
      return reply.status === 200 ? reply.text : null;
    },
    /** Orthanc's ids of all Structured Reports. */
    async structuredReports() {
      return (await call("/tools/find", { body: { Level: "Instance", Query: { Modality: "SR" } } }))
        .json as string[];
    },
  });
}

/** `config` is more of redis-server's arguments. */
export async function startRedis({ password = undefined, config = [] } = {}) {
  const port = await freePort();
  const url = `redis://${password ? `:${password}@` : ""}127.0.0.1:${port}`;
  const args = [
    "--port",
    `${port}`,
    "--bind",
    "127.0.0.1",
    "--save",
    "",
    "--dir",
    scratch(),
    ...(password ? ["--requirepass", password] : []),
    ...config,
  ];
  const client = new Redis(url, {
    retryStrategy: () => 50,
    maxRetriesPerRequest: 0,
    disconnectTimeout: 0,
  }).on("error", () => {});
  const server = await restartable(
    () => launch("redis-server", args),
    () => client.ping(),
  );
  onCleanUp(() => client.disconnect());
  return Object.assign(server, { url, port, client });
}
