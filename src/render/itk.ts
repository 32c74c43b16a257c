// A mapping between two frames as an ITK transform file (.tfm).
import { invert, linearPart, translationOf } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";

/** ITK uses DICOM's axes, but maps fixed to moving, so the file holds the inverse. */
export function itkTransform(movingToFixed: Matrix4): string {
  const fixedToMoving = invert(movingToFixed);
  const parameters = [...linearPart(fixedToMoving).flat(), ...translationOf(fixedToMoving)];
  return [
    "#Insight Transform File V1.0",
    "#Transform 0",
    "Transform: AffineTransform_double_3_3",
    `Parameters: ${parameters.join(" ")}`,
    "FixedParameters: 0 0 0",
    "",
  ].join("\n");
}
