// The matrix between two frames of one Spatial Registration.
import { find, itemsOf } from "../dicom/data-set";
import type { DataSet } from "../dicom/data-set";
import { Tag } from "../dicom/tags";
import { textOf } from "../dicom/values";
import { IDENTITY, compose, invert, largestDifference } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";
import { UserError, messageOf } from "../support/errors";
import { SopClass } from "../rules/carriers";
import { productOf } from "../rules/matrix";
import type { Report } from "../report/report";

/** An item of the Registration Sequence. */
export interface Chain {
  path: string;
  frameOfReferenceUid: string;
  length: number;
  /** From the item's frame to the instance's; undefined if a link is unusable. */
  sourceToRegistered: Matrix4 | undefined;
}

export function chainsOf(root: DataSet): Chain[] {
  return itemsOf(root, Tag.RegistrationSequence).map((item) => ({
    path: `RegistrationSequence[${item.index}]`,
    frameOfReferenceUid: textOf(item, Tag.FrameOfReferenceUID),
    length: itemsOf(item, Tag.MatrixRegistrationSequence).flatMap((one) =>
      itemsOf(one, Tag.MatrixSequence),
    ).length,
    sourceToRegistered: productOf(item),
  }));
}

function toRegistered(root: DataSet, report: Report, frame: string): Matrix4 {
  const chains = chainsOf(root);
  const own = textOf(root, Tag.FrameOfReferenceUID);
  const named = chains.filter((chain) => chain.frameOfReferenceUid === frame);
  if (named.length === 0 && frame === own) return IDENTITY;
  if (named.length === 0) {
    const frames = new Set([own, ...chains.map((chain) => chain.frameOfReferenceUid)]);
    throw new UserError(
      `No frame ${frame} here. The frames are: ${[...frames].filter(Boolean).join(", ")}`,
    );
  }
  const products = named.map(({ path, sourceToRegistered }) => {
    const failure = report.findings.find((f) => f.severity === "error" && f.path.startsWith(path));
    if (failure) throw new UserError(`${path} fails ${failure.rule}: ${failure.message}`);
    if (!sourceToRegistered) throw new UserError(`${path} has no usable matrix`);
    return sourceToRegistered;
  });
  // The instance's own frame is also named at the top level, where it stands for the identity.
  const [first = IDENTITY] = frame === own ? [] : products;
  if (products.some((other) => largestDifference(first, other) > report.ruleSet.tolerance)) {
    const items = [
      ...(frame === own ? ["the instance itself"] : []),
      ...named.map(({ path }) => path),
    ].join(" and ");
    throw new UserError(`Frame ${frame} is named twice with different matrices, in ${items}`);
  }
  return first;
}

export function assertSpatialRegistration(root: DataSet, report: Report): void {
  if (
    report.sopClassUid === SopClass.DeformableSpatialRegistration ||
    find(root, Tag.DeformableRegistrationSequence)
  ) {
    throw new UserError("This is a deformable registration: no single matrix maps its frames");
  }
  if (!find(root, Tag.RegistrationSequence)) {
    throw new UserError("This is not a Spatial Registration: it has no Registration Sequence");
  }
}

/** The matrix from one frame of a Spatial Registration to another: (A←to)⁻¹ · (A←from). */
export function matrixBetween(root: DataSet, report: Report, from: string, to: string): Matrix4 {
  assertSpatialRegistration(root, report);
  if (report.truncated && report.verdict === "fail") {
    throw new UserError("The registration has more failures than a report can list");
  }
  const [source, target] = [toRegistered(root, report, from), toRegistered(root, report, to)];
  try {
    return compose(source, invert(target));
  } catch (error) {
    throw new UserError(`Frame ${to} cannot be reached. ${messageOf(error)}`);
  }
}
