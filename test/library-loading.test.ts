// The library loads its larger parts only when they are used.
import { join } from "node:path";
import { encode } from "./support/dicom";
import { referringDoseReport } from "./support/dose-reports";
import { SMOOTH, deformed } from "./support/grids";
import { SOUND, registration } from "./support/objects";
import { ROOT, run, scratchFile } from "./support/processes";

const PARTS = {
  grids: /\/(dicom\/grid\/|rules\/grid\.js|render\/grids\.js)/,
  tables: /\/(dicom\/content-items|rules\/table)\.js/,
  imaging: /\/src\/imaging\//,
  // The pixel decoders are among them.
  packages: /\/node_modules\//,
};
const PROGRAM = `
  const [library, file] = process.argv.slice(1);
  const verdict = require(library).checkBytes(require("fs").readFileSync(file)).verdict;
  console.log(JSON.stringify({ verdict, loaded: Object.keys(require.cache) }));`;

test.each([
  ["a rigid registration", registration(), []],
  ["a deformation grid", deformed(SMOOTH), ["grids"]],
  ["a dose report", referringDoseReport(SOUND), ["tables"]],
])("for %s the library loads only what that needs", async (_, object, expected) => {
  const files = [join(ROOT, "dist/src/index.js"), scratchFile("one.dcm", encode(object))];
  const { stdout } = await run(process.execPath, ["-e", PROGRAM, ...files]);
  const { verdict, loaded } = JSON.parse(stdout);
  const isLoaded = (part) => loaded.some((path) => PARTS[part].test(path.replace(ROOT, "/")));
  expect([verdict, Object.keys(PARTS).filter(isLoaded)]).toEqual(["pass", expected]);
});
