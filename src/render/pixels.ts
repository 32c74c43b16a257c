// The outcome of the image check as text.
import type { Comparison } from "../report/comparison";
import type { PairOutcome } from "../report/image-check";
import { section } from "./comparison";
import { seriesText } from "./graph-labels";
import type { TextWriter } from "./text";

function scoresOf({ path, moving, fixed, storedScore, misaligned }: PairOutcome): string[] {
  if (!moving || !fixed || storedScore === undefined) return [];
  const result = misaligned
    ? `The slip "${misaligned.slip}" scores ${misaligned.meantScore.toFixed(3)}.`
    : "No known slip scores clearly better.";
  return [
    `${path}: moving ${seriesText(moving)}; fixed ${seriesText(fixed)}. The stored matrix scores ${storedScore.toFixed(3)}. ${result}`,
  ];
}

/** The pairs that were not compared are listed with the comparison's other reasons. */
export function pixelsText(writer: TextWriter, { images }: Comparison): string {
  return section(
    writer,
    "Pixels",
    images?.flatMap(scoresOf) ?? ["They are compared only with --images."],
  );
}
