// What a comparison keeps of one image's header.
import type { DataSet } from "../../dicom/data-set";
import { Tag } from "../../dicom/tags";
import { textOf } from "../../dicom/values";
import type { Identity } from "../../report/report";
import { identityOf } from "../judge";
import { decimalsIn, planesOf, unsignedAt } from "./planes";
import type { Plane } from "./planes";
import {
  Path,
  isCutShort,
  patientIdOf,
  rememberingLast,
  textIn,
  uidFrom,
  valueAt,
} from "./selection";

/** What the images of one series summary have in common. */
export interface SeriesIdentity {
  studyInstanceUid: string;
  seriesInstanceUid: string;
  /** Empty where the image names none. */
  frameOfReferenceUid: string;
  /** In lower case. For comparing in memory only: never store, log or send it. */
  patientId: string;
  modality: string;
  /** YYYY-MM-DD, or empty. */
  date: string;
}

export interface ImageHeader extends SeriesIdentity {
  sopInstanceUid: string;
  instanceNumber: number | undefined;
  frames: number;
  /** Empty for an image that cannot be part of a volume. */
  planes: Plane[];
  /** False if some of its slices could not be placed. */
  extentKnown: boolean;
}

/**
 * Secondary captures (7), parametric maps (30), segmentations (66) and RT images and doses (481).
 * They often cover a small part of the scan, so their extent says nothing of a registration.
 */
const NOT_A_SCAN = /^1\.2\.840\.10008\.5\.1\.4\.1\.1\.(7|30|66|481)(\.|$)/;
const NOT_A_SLICE = /LOCALIZER|SCOUT|PROJECTION IMAGE|SCREEN SAVE/;

/** Only a date and a code string can pass, so that no free text reaches a report. */
const dateIn = rememberingLast((value) => {
  const text = textIn(value);
  return /^\d{8}$/.test(text) ? `${text.slice(0, 4)}-${text.slice(4, 6)}-${text.slice(6)}` : "";
});

function modalityIn(text: string): string {
  return /^[A-Z0-9_]{1,16}$/.test(text) ? text : "";
}

const imageTypeIn = rememberingLast((value) => {
  const text = textIn(value).toUpperCase();
  return { text, isSlice: !NOT_A_SLICE.test(text) };
});

/** From a data set that was read with CONTEXT_SELECTION. Undefined unless it is an image. */
export function imageHeaderOf(
  root: DataSet,
  identity: Identity = identityOf(root),
): ImageHeader | undefined {
  if (unsignedAt(root, Path.rows) < 1 || unsignedAt(root, Path.columns) < 1) return undefined;
  const { sopInstanceUid, studyInstanceUid, seriesInstanceUid, sopClassUid } = identity;
  if (!sopInstanceUid) return undefined;
  const imageType = imageTypeIn(valueAt(root, Path.imageType));
  const stated = decimalsIn(valueAt(root, Path.frames))[0] ?? NaN;
  const frames = stated > 1 && stated === (stated | 0) ? stated : 1;
  const instanceNumber = decimalsIn(valueAt(root, Path.instanceNumber))[0];
  const isScan = !NOT_A_SCAN.test(sopClassUid) && imageType.isSlice;
  const slices = isScan ? planesOf(root, imageType.text, frames) : [];
  const planes = slices.filter((plane) => plane !== undefined);
  return {
    sopInstanceUid,
    studyInstanceUid,
    seriesInstanceUid,
    frameOfReferenceUid: uidFrom(textOf(root, Tag.FrameOfReferenceUID)),
    patientId: patientIdOf(root),
    modality: modalityIn(identity.modality),
    date: dateIn(valueAt(root, Path.seriesDate)) || dateIn(valueAt(root, Path.studyDate)),
    instanceNumber: Number.isInteger(instanceNumber) ? instanceNumber : undefined,
    frames,
    planes,
    extentKnown: planes.length === slices.length && !isCutShort(root),
  };
}
