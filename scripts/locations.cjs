// Where the set-up script puts things and the tests find them.
const { existsSync, readdirSync } = process.getBuiltinModule("node:fs");

const cache = process.env.XDG_CACHE_HOME || `${process.env.HOME}/.cache`;

exports.DEBIAN_13_ROOT = `${cache}/matrixwatch/orthanc-trixie`;
const plugins = (file) =>
  ["/usr/share", "/usr/local/share"].map((share) => `${share}/orthanc/plugins/${file}`);
exports.WEB_PLUGINS = plugins("libOrthancDicomWeb.so");
exports.POSTGRES_PLUGINS = plugins("libOrthancPostgreSQLIndex.so");

/** The folder of the newest PostgreSQL server, if any. Debian keeps it off the PATH. */
exports.postgresFolder = () => {
  const root = "/usr/lib/postgresql";
  const versions = existsSync(root) ? readdirSync(root).sort((a, b) => b - a) : [];
  const debian = versions.map((version) => `${root}/${version}/bin`);
  return [...debian, ...process.env.PATH.split(":")].find((bin) => existsSync(`${bin}/initdb`));
};
