import { errorReport, judgeAll } from "../rules/judge";
import { ruleSettingsOf } from "../settings/load";
import type { Settings } from "../settings/schema";
import { count } from "../support/text";
import { inputsOf, unreadable } from "../inputs/files";
import { Output } from "./output";
import { drained } from "./terminal";

export async function check(paths: string[], settings: Settings): Promise<number> {
  const rules = ruleSettingsOf(settings);
  const output = new Output(settings);
  const { summary, progress } = output;
  for (const path of paths) {
    for (const input of inputsOf(path)) {
      const { source, named } = input;
      const reports = await input.read().then(
        (readings) => judgeAll(readings, source, rules),
        (error: unknown) => [
          errorReport(source, { code: "unavailable", message: unreadable(error) }, rules),
        ],
      );
      if (!named && reports.length === 1 && reports[0]?.error?.code === "not-dicom") {
        summary.notDicom++;
      } else {
        // People need no line for each of a folder's plain images; programs get every report.
        for (const report of reports)
          output.add(
            report,
            settings.format === "text" && !named && report.verdict === "no_matrix",
          );
      }
      if (progress.due)
        progress.show(
          `${count(summary.total, "instance")} checked, ${summary.verdicts.fail} failed`,
        );
      await drained();
    }
  }
  return output.finish(false);
}
