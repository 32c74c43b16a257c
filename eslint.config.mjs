import js from "@eslint/js";
import globals from "globals";
import tseslint from "typescript-eslint";

// Imports point one way: each folder of src/ names the folders that it may use.
const core = ["support", "geometry", "dicom", "rules"];
const layers = {
  support: [],
  geometry: [],
  dicom: ["support"],
  rules: ["support", "geometry", "dicom"],
  render: core,
  settings: core,
  archive: [...core, "settings"],
  writeback: [...core, "settings", "archive"],
  ledger: [...core, "archive"],
  queue: ["support"],
  metrics: [...core, "archive", "writeback", "ledger"],
  service: [...core, "settings", "archive", "writeback", "ledger", "queue", "metrics"],
  web: [...core, "render", "settings", "archive", "ledger", "metrics", "service"],
};

const layerRules = Object.entries(layers).map(([layer, allowed]) => {
  const forbidden = [...Object.keys(layers), "cli", "workers"].filter(
    (other) => other !== layer && !allowed.includes(other),
  );
  const patterns = [
    {
      regex: `^(\\.\\./)+(${forbidden.join("|")})/`,
      message: `src/${layer} may use only: ${allowed.join(", ") || "itself"}.`,
    },
  ];
  if (["geometry", "dicom", "rules"].includes(layer)) {
    patterns.push({ regex: "^(?!\\.|node:)", message: "The library loads no package." });
  }
  return {
    files: [`src/${layer}/**/*.ts`],
    rules: { "no-restricted-imports": ["error", { patterns }] },
  };
});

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
