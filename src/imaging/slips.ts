// The known slips: mistakes that turn the right matrix into a well-formed wrong one.
import { perAxis, transpose } from "../geometry/matrix3";
import { compose, fromParts, invert, linearPart, translationOf } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";
import type { SlipName } from "../report/image-check";

const LPS_TO_RAS: Matrix4 = [-1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

function scaleTranslation(m: Matrix4, factor: number): Matrix4 {
  return fromParts(
    linearPart(m),
    // Adding 0 turns -0 into 0.
    perAxis((axis) => factor * translationOf(m)[axis] + 0),
  );
}

/** From the stored matrix to the one that was meant. Of two that agree, the earlier is named. */
export const SLIPS = {
  inverse: (m) => invert(m),
  ras: (m) => compose(LPS_TO_RAS, m, LPS_TO_RAS),
  "ras-inverse": (m) => compose(LPS_TO_RAS, invert(m), LPS_TO_RAS),
  "rotation-transposed": (m) => fromParts(transpose(linearPart(m)), translationOf(m)),
  "translation-negated": (m) => scaleTranslation(m, -1),
  centimetres: (m) => scaleTranslation(m, 10),
} satisfies Record<SlipName, (stored: Matrix4) => Matrix4>;

export type Slip = keyof typeof SLIPS;
