// `npm run docs`: writes the schemas and the generated parts of the docs.
import { readFileSync, writeFileSync } from "node:fs";
import { GENERATED, regenerate } from "./generated";

for (const path of GENERATED) writeFileSync(path, regenerate(path, readFileSync(path, "utf8")));
