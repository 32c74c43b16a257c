// The system's Chromium, without a window.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { onCleanUp } from "./processes";

export async function startBrowser(moreArgs = []) {
  const executablePath = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, "chromium"))
    .find(existsSync);
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    ...moreArgs,
  ];
  const browser = await chromium.launch({ executablePath, args });
  onCleanUp(() => browser.close());
  return browser;
}
