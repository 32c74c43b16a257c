// Where the set-up script puts things and the tests find them.
const cache = process.env.XDG_CACHE_HOME || `${process.env.HOME}/.cache`;

exports.DEBIAN_13_ROOT = `${cache}/matrixwatch/orthanc-trixie`;
exports.WEB_PLUGINS = ["/usr/share", "/usr/local/share"].map(
  (share) => `${share}/orthanc/plugins/libOrthancDicomWeb.so`,
);
