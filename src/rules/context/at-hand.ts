// The series and registrations at hand, indexed so that a comparison touches only what concerns it.
import type { Matrix4 } from "../../geometry/matrix4";
import { addTo, contentsOf, inTextOrder } from "./frame-contents";
import type { FrameContents } from "./frame-contents";
import { isPatientFrame } from "./registration";
import type { RegistrationItem, RegistrationSummary } from "./registration";
import type { SeriesSummary } from "./series";

/** An item that joins two of a patient's frames, whether or not it has a usable matrix. */
export interface Connection {
  registration: RegistrationSummary;
  item: RegistrationItem;
  moving: string;
  fixed: string;
}

/** A connection whose matrices have no error. */
export interface Link extends Connection {
  movingToFixed: Matrix4;
  fixedToMoving: Matrix4;
}

/** Everything that joins two frames, in either direction. */
export interface FramePair {
  connections: Connection[];
  links: Link[];
}

export function connectionsOf(registration: RegistrationSummary): (Connection | Link)[] {
  const fixed = registration.frameOfReferenceUid;
  return registration.items
    .map((item) => ({
      registration,
      item,
      moving: item.frameOfReferenceUid,
      fixed,
      ...item.matrices,
    }))
    .filter(({ moving }) => moving !== fixed && isPatientFrame(moving) && isPatientFrame(fixed));
}

export function isLink(connection: Connection): connection is Link {
  return connection.item.matrices !== undefined;
}

/** The link's mapping out of one of its two frames. */
export function mappingFrom(link: Link, frame: string): Matrix4 {
  return frame === link.moving ? link.movingToFixed : link.fixedToMoving;
}

/** A file that is present twice is still one object. */
export function isSameObject(a: RegistrationSummary, b: RegistrationSummary): boolean {
  const uid = a.report.sopInstanceUid;
  return a === b || (uid !== "" && uid === b.report.sopInstanceUid);
}

/** The series that hold each listed image. Only listed ones are indexed, to save memory. */
export function indexListedImages(
  registrations: readonly RegistrationSummary[],
  series: readonly SeriesSummary[],
): Map<string, SeriesSummary[]> {
  const listed = new Set<string>();
  for (const { items } of registrations)
    for (const { images } of items) for (const uid of images) listed.add(uid);
  const holders = new Map<string, SeriesSummary[]>();
  for (const one of series)
    for (const uid of one.sopInstanceUids) if (listed.has(uid)) addTo(holders, uid, one);
  return holders;
}

export class AtHand {
  private readonly seriesByFrame = new Map<string, SeriesSummary[]>();
  private readonly scanByStudy = new Map<string, SeriesSummary>();
  private readonly contents = new Map<string, FrameContents>();
  private readonly pairs = new Map<string, Map<string, FramePair>>();
  private readonly byPatientId = new Map<string, RegistrationSummary[]>();

  /** `studies` narrows what is at hand. Several of these can share one index of listed images. */
  constructor(
    registrations: readonly RegistrationSummary[],
    series: readonly SeriesSummary[],
    private readonly holders = indexListedImages(registrations, series),
    private readonly studies?: ReadonlySet<string>,
  ) {
    const near = registrations
      .filter(({ report }) => this.covers(report))
      .sort((a, b) => inTextOrder(a.report.sopInstanceUid, b.report.sopInstanceUid));
    const seen = new Set<string>();
    for (const registration of near) {
      const { report, frameOfReferenceUid, items, patientId } = registration;
      const content = items.map((item) => [item.frameOfReferenceUid, item.matrices?.movingToFixed]);
      const copy = JSON.stringify([report.sopInstanceUid, frameOfReferenceUid, content]);
      if (seen.has(copy)) continue;
      seen.add(copy);
      if (patientId) addTo(this.byPatientId, patientId, registration);
      for (const connection of connectionsOf(registration)) this.connect(connection);
    }
    for (const one of series) if (this.covers(one)) this.addSeries(one);
  }

  frame(uid: string): FrameContents {
    let contents = this.contents.get(uid);
    if (!contents)
      this.contents.set(uid, (contents = contentsOf(this.seriesByFrame.get(uid) ?? [])));
    return contents;
  }

  /** The series that hold a listed image: more than one only if copies of it differ. */
  seriesOfImage(sopInstanceUid: string): SeriesSummary[] {
    const holders = this.holders.get(sopInstanceUid) ?? [];
    return this.studies ? holders.filter((one) => this.covers(one)) : holders;
  }

  /** A series of the study whose slices have a frame and a place in the patient. */
  scanIn(studyInstanceUid: string): SeriesSummary | undefined {
    return this.scanByStudy.get(studyInstanceUid);
  }

  neighboursOf(frame: string): ReadonlyMap<string, FramePair> {
    return this.pairs.get(frame) ?? new Map();
  }

  linksBetween(a: string, b: string): readonly Link[] {
    return this.pairs.get(a)?.get(b)?.links ?? [];
  }

  registrationsOfPatient(patientId: string): readonly RegistrationSummary[] {
    return this.byPatientId.get(patientId) ?? [];
  }

  private covers({ studyInstanceUid }: { studyInstanceUid: string }): boolean {
    return this.studies?.has(studyInstanceUid) ?? true;
  }

  private addSeries(series: SeriesSummary): void {
    const { frameOfReferenceUid, studyInstanceUid, seriesInstanceUid, stacks } = series;
    if (!isPatientFrame(frameOfReferenceUid)) return;
    addTo(this.seriesByFrame, frameOfReferenceUid, series);
    if (stacks.length === 0 || !studyInstanceUid) return;
    const earlier = this.scanByStudy.get(studyInstanceUid);
    if (!earlier || seriesInstanceUid < earlier.seriesInstanceUid)
      this.scanByStudy.set(studyInstanceUid, series);
  }

  private connect(connection: Connection): void {
    const { moving, fixed } = connection;
    const pair = this.pairs.get(moving)?.get(fixed) ?? { connections: [], links: [] };
    pair.connections.push(connection);
    if (isLink(connection)) pair.links.push(connection);
    const enter = (from: string, to: string): unknown =>
      this.pairs.set(from, (this.pairs.get(from) ?? new Map<string, FramePair>()).set(to, pair));
    enter(moving, fixed);
    enter(fixed, moving);
  }
}
