// `transform`: the matrix between two frames, through one registration or several.
import { existsSync } from "node:fs";
import { ReadError } from "../dicom/read-error";
import { fileSetOptions } from "../file-set/options";
import type { Vector3 } from "../geometry/matrix3";
import { transformPoint } from "../geometry/matrix4";
import { SEPARATOR } from "../inputs/unpack";
import { itkTransform } from "../render/itk";
import { frameWithImages, mappingText } from "../render/mapping";
import { PASS_CAVEAT } from "../report/report";
import { ruleSettingsOf } from "../settings/load";
import type { Settings } from "../settings/schema";
import { UserError, messageOf } from "../support/errors";
import { jsonLine, printable, quote } from "../support/text";
import { assertSpatialRegistration, matrixBetween } from "../transform/chains";
import { chooseFrames, mappingBetween } from "../transform/mapping";
import type { Frames, Mapping, SpatialRegistration } from "../transform/mapping";
import { readInstances } from "./instances";
import type { Instances } from "./instances";
import { stdoutWriter } from "./terminal";

function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

function pointIn(text: string): Vector3 | undefined {
  const [x = NaN, y = NaN, z = NaN, ...more] = text
    .split(",")
    .map((part) => (part.trim() === "" ? NaN : Number(part)));
  return more.length === 0 && [x, y, z].every(Number.isFinite) ? [x, y, z] : undefined;
}

/** The first word is always a path. */
function parseWords([first = "", ...words]: string[]): { paths: string[]; points: Vector3[] } {
  const [paths, points] = [[first], [] as Vector3[]];
  for (const word of words) {
    const point = pointIn(word);
    if (point) points.push(point);
    else if (word === "-" || existsSync(word)) paths.push(word);
    else {
      throw new UserError(
        `${quote(word)} is not a file, an option or a point; write a point as x,y,z in millimetres, such as 10,-20.5,0`,
      );
    }
  }
  return { paths, points };
}

function spatialRegistrations({ shown, isAlone }: Instances): SpatialRegistration[] {
  const all = shown.flatMap(({ reading: root, report, registration }) => {
    if (!root || root instanceof ReadError || report.error) {
      if (isAlone) throw new UserError(`${report.source}: ${report.error?.message}`);
      note(`${report.source} was left out: ${report.error?.message}`);
      return [];
    }
    if (isAlone) assertSpatialRegistration(root, report);
    const isSpatial = registration?.items.every(({ deformable }) => !deformable);
    return registration && isSpatial ? { root, report, registration } : [];
  });
  if (all.length > 0) return all;
  throw new UserError(
    "No Spatial Registration with an item was found. A deformable registration cannot be used, because no single matrix maps its frames",
  );
}

/** Whoever uses the matrix must hear of every doubt about the registrations behind it. */
async function noteFindings(
  { used }: Mapping,
  { comparer, isAlone }: Instances,
  { context }: Settings,
): Promise<void> {
  for (const judged of used) {
    const report = context === "off" ? judged.report : await comparer.complete(judged);
    if (!isAlone || report.source.includes(SEPARATOR)) note(`Using ${report.source}`);
    for (const { severity, rule, path } of report.findings)
      if (severity !== "info") note(`${severity} ${rule} at ${path}; see "matrixwatch explain"`);
    process.stderr.write(stdoutWriter().pixelsLeftOut(report));
  }
}

function itkText({ matrix }: Mapping): string {
  try {
    return itkTransform(matrix);
  } catch (error) {
    throw new UserError(`An ITK file holds the inverse, and there is none. ${messageOf(error)}`);
  }
}

function jsonText(frames: Frames, { matrix, steps }: Mapping, points: Vector3[]): string {
  const result = {
    ...frames,
    matrix,
    points: points.map((point) => ({ from: point, to: transformPoint(matrix, point) })),
    steps: steps?.map(({ from, to, inverted, edge: { source, sopInstanceUid, path } }) => {
      return { from, to, source, sopInstanceUid, path, inverted };
    }),
  };
  return `${jsonLine(result)}\n`;
}

export async function transform(
  words: string[],
  { format, ...given }: Partial<Frames> & { format: string },
  settings: Settings,
): Promise<number> {
  const { paths, points } = parseWords(words);
  if (format === "itk" && points.length > 0)
    throw new UserError("An ITK file holds no points. Leave them out, or choose another --format");
  // The summaries are needed to find the way, even where nothing is to be compared.
  const options = fileSetOptions(ruleSettingsOf(settings), { ...settings, context: "on" });
  const instances = await readInstances(paths, options);
  const { series } = instances.comparer.gathered;
  const all = spatialRegistrations(instances);
  const frames = chooseFrames(all, given, (frame) => frameWithImages(frame, all, series));
  const [only] = instances.isAlone ? all : [];
  const mapping: Mapping = only
    ? { matrix: matrixBetween(only.root, only.report, frames.from, frames.to), used: [only] }
    : mappingBetween(all, frames, series, settings.agreementMm);
  await noteFindings(mapping, instances, settings).finally(() => instances.comparer.close());
  if (format === "json") {
    process.stdout.write(jsonText(frames, mapping, points));
    return 0;
  }
  if (format === "itk") {
    process.stdout.write(itkText(mapping));
    note(
      `For ITK, the moving image is in frame ${frames.from}, and the fixed one in ${frames.to}.`,
    );
  } else process.stdout.write(mappingText(stdoutWriter(), frames, mapping, series, points));
  note(PASS_CAVEAT);
  return 0;
}
