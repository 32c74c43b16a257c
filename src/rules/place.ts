// Walks over the items of a data set, and names the path to each.
import type { DataSet } from "../dicom/data-set";
import { keywordOf } from "../dicom/tags";

/** A data set or an item, with the way to it. */
export interface Place {
  dataSet: DataSet;
  /** The sequence that holds it; undefined at the top level. */
  sequenceTag?: number;
  parent?: Place;
  root: DataSet;
  /** Empty at the top level, else ending in a dot. */
  prefix: string;
}

export function pathOf(place: Place, tag?: number): string {
  return tag === undefined ? place.prefix.slice(0, -1) : place.prefix + keywordOf(tag);
}

/** Visits the data set and every kept item in it, in stored order. */
export function visitPlaces(root: DataSet, visit: (place: Place) => void): void {
  const descend = (place: Place): void => {
    visit(place);
    for (const element of place.dataSet.elements) {
      if (element.kind !== "sequence") continue;
      for (const item of element.items) {
        const prefix = `${pathOf(place, element.tag)}[${item.index}].`;
        descend({ dataSet: item, sequenceTag: element.tag, parent: place, root, prefix });
      }
    }
  };
  descend({ dataSet: root, root, prefix: "" });
}

/** The nearest item around `place`, itself included, that belongs to the given sequence. */
export function enclosing(place: Place | undefined, sequenceTag: number): Place | undefined {
  return !place || place.sequenceTag === sequenceTag ? place : enclosing(place.parent, sequenceTag);
}
