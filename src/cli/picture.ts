// `explain --picture`: chooses a pair of series, and writes their overlay to a PNG file.
import { writeFileSync } from "node:fs";
import type { FileComparer } from "../file-set/file-comparer";
import type { Judged } from "../file-set/file-set";
import type { PairOutcome } from "../report/image-check";
import type { Settings } from "../settings/schema";
import { UserError, causeOf } from "../support/errors";
import { printable } from "../support/text";

export function assertPicturePossible(path: string, { context }: Pick<Settings, "context">): void {
  // If the name is forgotten, the next word is a DICOM file, which must never be overwritten.
  if (!/\.png$/i.test(path))
    throw new UserError(`--picture takes the name of a file that ends in .png, and not ${path}`);
  if (context === "off") {
    throw new UserError(
      "--picture cannot be used with --context off, because the comparison finds the two series. Leave one of them out",
    );
  }
}

function interestOf(outcome: PairOutcome | undefined): number {
  if (outcome?.misaligned) return 2;
  return outcome?.notCompared ? 0 : 1;
}

/** Draws the first link that is misaligned, or else the first that could be compared. */
export async function writePicture(
  path: string,
  completed: Judged[],
  comparer: FileComparer,
): Promise<void> {
  const links = completed
    .flatMap(({ report, registration }) =>
      (registration ? comparer.pairsOf(registration) : []).map((pair) => ({
        pair,
        source: report.source,
        outcome: report.comparison?.images?.find((one) => one.path === pair.path),
      })),
    )
    .filter(({ pair }) => pair.moving && pair.fixed)
    .sort((a, b) => interestOf(b.outcome) - interestOf(a.outcome));
  const [link] = links;
  if (!link) {
    throw new UserError(
      "No picture was written. It needs a Spatial Registration with a usable matrix, and a volume in each of its two frames. Name the registration and the folders of both series",
    );
  }
  const picture = await comparer.picture(link.pair, link.outcome);
  if ("reason" in picture) throw new UserError(`No picture was written. ${picture.reason}`);
  try {
    writeFileSync(path, picture.png);
  } catch (error) {
    throw new UserError(`Cannot write the picture to ${path}: ${causeOf(error)}`);
  }
  const choice =
    links.length > 1
      ? ` It is one of ${links.length} links. To see another registration, name only its file and its series.`
      : "";
  process.stderr.write(
    `${printable(`The picture ${path} shows ${link.pair.path} of ${link.source}.${choice}`)}\n`,
  );
}
