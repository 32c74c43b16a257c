import js from "@eslint/js";
import globals from "globals";
import tseslint from "typescript-eslint";

// Imports point one way: each folder names the folders that it may use. docs/architecture.md has the same order.
const core = ["support", "geometry", "dicom", "report", "rules"];
const archive = [...core, "archive", "writeback"];
const layers = {
  support: [],
  geometry: [],
  dicom: ["support", "geometry"],
  report: ["support", "geometry", "dicom"],
  rules: core,
  imaging: core,
  inputs: ["support", "dicom"],
  "file-set": [...core, "imaging", "inputs"],
  transform: core,
  render: [...core, "transform"],
  log: ["support"],
  archive: [...core, "inputs"],
  writeback: archive,
  notify: [...core, "archive"],
  settings: archive,
  queue: archive,
  ledger: [...core, "archive", "queue"],
  metrics: [...archive, "notify", "queue", "ledger"],
  workers: [...archive, "imaging", "log", "settings", "queue"],
  coordinator: [...archive, "notify", "log", "settings", "queue", "ledger", "metrics"],
  doctor: [...archive, "notify", "settings", "queue", "ledger", "coordinator"],
  web: [
    ...archive,
    "inputs",
    "imaging",
    "file-set",
    "render",
    "log",
    "settings",
    "ledger",
    "metrics",
    "coordinator",
  ],
};
const LIBRARY = ["geometry", "dicom", "report", "rules"];

function importRule(layer, allowed, { packages = !LIBRARY.includes(layer) } = {}) {
  const forbidden = [...Object.keys(layers), "cli"].filter(
    (other) => other !== layer && !allowed.includes(other),
  );
  const patterns = [
    {
      regex: `^(\\.\\./)+(src/)?(${forbidden.join("|")})/`,
      message: `${layer} may use only: ${allowed.join(", ") || "itself"}.`,
    },
  ];
  if (!packages) {
    const message = "The library loads no package.";
    patterns.push({ regex: "^(?!\\.|node:)|schema$", allowTypeImports: true, message });
  }
  return { "@typescript-eslint/no-restricted-imports": ["error", { patterns }] };
}

const layerRules = [
  ...Object.entries(layers).map(([layer, allowed]) => ({
    files: [layer === "workers" ? "workers/**/*.ts" : `src/${layer}/**/*.ts`],
    rules: importRule(layer, allowed),
  })),
  // The library takes only types from these.
  {
    files: ["src/report/*schema.ts"],
    rules: importRule("report", layers.report, { packages: true }),
  },
];

export default tseslint.config(
  { ignores: ["dist", "coverage"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["src/**/*.ts", "workers/**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-non-null-assertion": "error",
      eqeqeq: "error",
    },
  },
  { files: ["src/web/assets/*.js"], languageOptions: { globals: globals.browser } },
  layerRules,
);
