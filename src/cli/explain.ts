// `explain`: shows what each matrix does, what it was compared with, and the patient's frames.
import { ReadError } from "../dicom/read-error";
import type { Judged } from "../file-set/file-set";
import { fileSetOptions } from "../file-set/options";
import { explain as explainText, explainKey } from "../render/explain";
import { patientGraphsText } from "../render/patient-graphs";
import { ruleSettingsOf } from "../settings/load";
import type { Settings } from "../settings/schema";
import { chainsOf } from "../transform/chains";
import { readInstances } from "./instances";
import { assertPicturePossible, writePicture } from "./picture";
import { drained, stdoutWriter } from "./terminal";

export async function explain(
  paths: string[],
  { picture }: { picture?: string },
  settings: Settings,
): Promise<number> {
  if (picture !== undefined) assertPicturePossible(picture, settings);
  const images = settings.images === true || picture !== undefined;
  const options = fileSetOptions(ruleSettingsOf(settings), { ...settings, images });
  const { shown, summary, isAlone, comparer } = await readInstances(paths, options);
  const writer = stdoutWriter();
  const completed: Judged[] = [];
  try {
    for (const { reading, ...judged } of shown) {
      const report = await comparer.complete(judged);
      const chains = !reading || reading instanceof ReadError ? [] : chainsOf(reading);
      summary.add(report);
      process.stdout.write(
        (completed.length > 0 ? "\n" : "") + explainText(writer, report, chains),
      );
      completed.push({ ...judged, report });
      await drained();
    }
    const reports = completed.map(({ report }) => report);
    if (!isAlone) process.stdout.write(patientGraphsText(writer, reports));
    if (reports.some(({ matrices }) => matrices.length > 0))
      process.stdout.write(explainKey(writer));
    if (!isAlone) process.stdout.write(`${shown.length > 0 ? "\n" : ""}${summary.totals()}\n`);
    if (picture !== undefined) await writePicture(picture, completed, comparer);
  } finally {
    await comparer.close();
  }
  return summary.exitStatus("fail");
}
