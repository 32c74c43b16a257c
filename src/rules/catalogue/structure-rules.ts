// The rules on the sequences around a matrix.
import { find, itemCount, itemsOf } from "../../dicom/data-set";
import type { DataSet } from "../../dicom/data-set";
import { Tag, keywordOf } from "../../dicom/tags";
import { hasNumbers, numbersOf, textOf } from "../../dicom/values";
import { IDENTITY, largestDifference } from "../../geometry/matrix4";
import { count, figure } from "../../support/text";
import { MATRIX_ATTRIBUTES, USUAL_PLACES } from "../attributes";
import { SopClass } from "../carriers";
import { productOf } from "../matrix";
import { pathOf } from "../place";
import type { Place } from "../place";
import type { Observation, Rule } from "../rule";

const SPATIAL = "PS3.3 C.20.2";
const DEFORMABLE = "PS3.3 C.20.3";
/** Three 32-bit floats. */
const VECTOR_BYTES = 12;

export function sopClassOf(root: DataSet): string {
  return textOf(root, Tag.SOPClassUID) || textOf(root, Tag.MediaStorageSOPClassUID);
}

/** The matrices that this place must hold, each with the reason. */
function requiredMatrices({ dataSet, sequenceTag, parent }: Place): [number, string][] {
  const required: [number, string][] = [];
  if (USUAL_PLACES.has(sequenceTag)) {
    required.push([Tag.FrameOfReferenceTransformationMatrix, "in each item of this sequence"]);
  }
  const sopClass = parent ? "" : sopClassOf(dataSet);
  if (sopClass === SopClass.EnhancedUSVolume || sopClass === SopClass.Photoacoustic) {
    required.push([Tag.VolumeToTransducerMappingMatrix, "in this kind of image"]);
  }
  if (textOf(dataSet, Tag.PatientFrameOfReferenceSource) === "TABLE") {
    required.push([Tag.VolumeToTableMappingMatrix, "when PatientFrameOfReferenceSource is TABLE"]);
  }
  if (find(dataSet, Tag.EquipmentCoordinateSystemIdentification)) {
    required.push([
      Tag.ImageToEquipmentMappingMatrix,
      "beside EquipmentCoordinateSystemIdentification",
    ]);
  }
  return required;
}

interface ItemBounds {
  tag: number;
  least: number;
  most: number;
  clause: string;
}

/** How many items each sequence directly in this place may have. */
function itemBounds({ dataSet, sequenceTag, parent }: Place): ItemBounds[] {
  const sopClass = parent ? "" : sopClassOf(dataSet);
  if (sopClass === SopClass.SpatialRegistration) {
    return [{ tag: Tag.RegistrationSequence, least: 1, most: Infinity, clause: SPATIAL }];
  }
  if (sopClass === SopClass.DeformableSpatialRegistration) {
    return [
      { tag: Tag.DeformableRegistrationSequence, least: 1, most: Infinity, clause: DEFORMABLE },
    ];
  }
  switch (sequenceTag) {
    case Tag.RegistrationSequence:
      return [{ tag: Tag.MatrixRegistrationSequence, least: 1, most: 1, clause: SPATIAL }];
    case Tag.MatrixRegistrationSequence:
      return [{ tag: Tag.MatrixSequence, least: 1, most: Infinity, clause: SPATIAL }];
    case Tag.DeformableRegistrationSequence:
      return [
        Tag.PreDeformationMatrixRegistrationSequence,
        Tag.PostDeformationMatrixRegistrationSequence,
        Tag.DeformableRegistrationGridSequence,
      ].map((tag) => ({ tag, least: 0, most: 1, clause: DEFORMABLE }));
    default:
      return [];
  }
}

function wrongItemCount(place: Place, { tag, least, most, clause }: ItemBounds): Observation[] {
  const measured = itemCount(place.dataSet, tag);
  if (measured >= least && measured <= most) return [];
  const has = find(place.dataSet, tag) ? `has ${count(measured, "item")}` : "is absent";
  const needs = least === most ? "exactly" : measured < least ? "at least" : "at most";
  const message = `${keywordOf(tag)} ${has}, and must have ${needs} one item.`;
  return [{ path: pathOf(place, tag), message, measured, limit: 1, clause }];
}

function missingGrid(place: Place): Observation[] {
  const items = itemsOf(place.dataSet, Tag.DeformableRegistrationSequence);
  const hasGrid = (item: DataSet): boolean =>
    itemCount(item, Tag.DeformableRegistrationGridSequence) > 0;
  if (items.length === 0 || items.some(hasGrid)) return [];
  const path = pathOf(place, Tag.DeformableRegistrationSequence);
  return [
    { path, message: "No item has a deformation grid; at least one must.", clause: DEFORMABLE },
  ];
}

function listsImages(item: DataSet): boolean {
  const withheld = find(item, Tag.ReferencedImageSequence)?.kind === "withheld";
  return withheld || itemCount(item, Tag.ReferencedImageSequence) > 0;
}

export const STRUCTURE_RULES: Rule[] = [
  {
    id: "matrix-missing",
    title: "A required matrix is missing",
    severity: "error",
    clause: "PS3.3 C.20.2, C.8.24.2, C.7.6.21",
    firesWhen:
      "A required matrix is absent or empty: (3006,00C6) in an item of its usual sequences; (0020,9309) in an Enhanced US Volume or Photoacoustic image; (0020,930A) when (0020,930C) is TABLE; (0028,9520) beside (0028,9537).",
    advice: "Export the object again. A reader may assume that nothing moved.",
    checkPlace: (place) =>
      requiredMatrices(place).flatMap(([tag, reason]) => {
        const attribute = MATRIX_ATTRIBUTES.get(tag);
        const element = find(place.dataSet, tag);
        if (!attribute || hasNumbers(element, attribute.vr)) return [];
        return {
          path: pathOf(place, tag),
          message: `${keywordOf(tag)} is ${element ? "empty" : "absent"}, and is required ${reason}.`,
          clause: USUAL_PLACES.get(place.sequenceTag) ?? attribute.clause,
        };
      }),
  },
  {
    id: "item-count",
    title: "A sequence has the wrong number of items",
    severity: "error",
    clause: "PS3.3 C.20.2, C.20.3",
    firesWhen:
      "A registration's own sequence is absent or empty; (0070,0309) has other than one item; (0070,030A) has none; a pre, post or grid sequence has several; or no item of (0064,0002) has a grid.",
    advice: "Export the object again. Different programs may use different items.",
    checkPlace: (place) => [
      ...itemBounds(place).flatMap((bounds) => wrongItemCount(place, bounds)),
      ...missingGrid(place),
    ],
  },
  {
    id: "frame-missing",
    title: "A registration does not say what it moves",
    severity: "error",
    clause: SPATIAL,
    firesWhen: "An item of (0070,0308) has neither a Frame of Reference UID nor referenced images.",
    advice: "Export the object again. Nothing says which images the matrix moves.",
    checkPlace: ({ sequenceTag, dataSet }) =>
      sequenceTag === Tag.RegistrationSequence &&
      !textOf(dataSet, Tag.FrameOfReferenceUID) &&
      !listsImages(dataSet)
        ? [{ message: "The item names neither a frame of reference nor images to apply to." }]
        : [],
  },
  {
    id: "self-registration",
    title: "A frame is moved onto itself",
    severity: "warning",
    clause: "PS3.3 C.20.2.1.1",
    firesWhen:
      "An item names the instance's own frame and lists no images, yet its matrices together differ from the identity by more than `tolerance`.",
    advice:
      "Check which images were meant to move. A reader may ignore the matrix, or apply it to both sets.",
    checkPlace({ sequenceTag, dataSet, root }, { tolerance }) {
      if (sequenceTag !== Tag.RegistrationSequence || listsImages(dataSet)) return [];
      const frame = textOf(dataSet, Tag.FrameOfReferenceUID);
      const product =
        frame && frame === textOf(root, Tag.FrameOfReferenceUID) && productOf(dataSet);
      const measured = product ? largestDifference(product, IDENTITY) : 0;
      if (measured <= tolerance) return [];
      return [
        {
          message: `The item maps the instance's own frame onto itself, yet it moves points: it differs from the identity by ${figure(measured)}, and the tolerance is ${tolerance}.`,
          measured,
          limit: tolerance,
          likelyCause:
            "Two scans share one Frame of Reference UID, or the two items' UIDs are swapped.",
        },
      ];
    },
  },
  {
    id: "grid-size",
    title: "A deformation grid has the wrong size",
    severity: "error",
    clause: "PS3.3 C.20.3.1.3",
    firesWhen: "Vector Grid Data is not X·Y·Z·12 bytes long. NaN vectors are legal.",
    advice: "Export the object again. The vectors cannot be matched to their grid points.",
    checkPlace(place) {
      if (place.sequenceTag !== Tag.DeformableRegistrationGridSequence) return [];
      const data = find(place.dataSet, Tag.VectorGridData);
      const dimensions = find(place.dataSet, Tag.GridDimensions);
      // Some servers leave bulk data out of their JSON altogether.
      if (data ? data.kind === "withheld" : dimensions?.kind === "json") return [];
      const measured = data?.kind === "length" ? data.length : 0;
      const path = pathOf(place, Tag.VectorGridData);
      const sizes = numbersOf(dimensions, "UL").map((n) => n.value ?? NaN);
      const limit = sizes.reduce((product, size) => product * size, VECTOR_BYTES);
      if (sizes.length !== 3 || !Number.isFinite(limit)) {
        return [{ path, message: "GridDimensions is not three numbers, so the grid has no size." }];
      }
      if (measured === limit) return [];
      const message = `The grid holds ${count(measured, "byte")}, and ${sizes.join(" x ")} vectors need ${count(limit, "byte")}.`;
      return [{ path, message, measured, limit }];
    },
  },
];
