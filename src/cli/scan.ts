// The `scan` command: prints the reports, the progress and what was left out.
import { createHandler } from "../../workers/handler";
import { httpFor } from "../archive/connect";
import { scan as scanArchive } from "../coordinator/scan";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { count, printable } from "../support/text";
import { Output } from "./output";

export async function scan(url: string, settings: Settings): Promise<number> {
  const http = httpFor(url, settings);
  const output = new Output(settings);
  const gaps: string[] = [];
  try {
    await scanArchive(http, createHandler(http), settings, {
      judged: (report) => output.add(report, report?.verdict === "no_matrix"),
      gap: (message) => gaps.push(message),
      progress(done, found, listed) {
        const text = `${done} of ${count(found, "instance")}${listed ? "" : " so far"}, ${output.summary.verdicts.fail} failed`;
        output.progress.show(text, done / (found || 1));
      },
    });
  } catch (error) {
    if (!(error instanceof UserError) || output.summary.total === 0) throw error;
    gaps.push(error.message);
  } finally {
    output.progress.clear();
    http.close();
  }
  if (settings.study && output.summary.total === 0 && settings.scope === "all" && !settings.since) {
    gaps.push(`The archive has no study ${settings.study}`);
  }
  const status = output.finish(true);
  for (const gap of gaps)
    process.stderr.write(`matrixwatch: the scan is incomplete. ${printable(gap)}\n`);
  return status || (gaps.length > 0 ? 2 : 0);
}
