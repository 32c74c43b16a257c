// The docs agree with the product.
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { GENERATED, regenerate } from "../../scripts/generated";
import { SETTINGS, flagOf } from "../../src/settings/schema";
import { readProjectFile } from "../support/monitoring";
import { ROOT } from "../support/processes";

const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

test.each(GENERATED)("%s is what `npm run docs` makes", (path) => {
  expect(readProjectFile(path)).toBe(regenerate(path, readProjectFile(path)));
});

test.each(PAGES)("the links and flags in %s exist", (page) => {
  const text = readProjectFile(page);
  const links = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) => target);
  expect(links.filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual([]);
  const known = [
    ...[...SETTINGS.keys()].map(flagOf),
    "--config",
    "--to",
    "--picture",
    "--help",
    "--once",
    "--postgres",
  ];
  expect(
    [...text.matchAll(/`(--[a-z-]+)/g)]
      .map(([, flag]) => flag)
      .filter((flag) => !known.includes(flag)),
  ).toEqual([]);
});

const anchorsIn = (path) =>
  [...readProjectFile(path).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test.each(PAGES)("the headings that %s links to exist", (page) => {
  const links = [...readProjectFile(page).matchAll(/\]\(([\w./-]*\.md)?#([^)]+)\)/g)];
  const broken = links.filter(
    ([, file, anchor]) => !anchorsIn(file ? join(dirname(page), file) : page).includes(anchor),
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
