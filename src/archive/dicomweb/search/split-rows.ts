// Joins the rows of a study or a series that Orthanc has split between several Patient IDs.
import { Tag, tagKey } from "../../../dicom/tags";
import { NUMBER_OF_STUDY_RELATED_SERIES, countIn, textIn } from "../dicomweb";
import type { Level, Row } from "../dicomweb";

function joinStudies(first: Row, second: Row): Row {
  if (textIn(first, Tag.PatientID) === textIn(second, Tag.PatientID)) return first;
  const [some, more] = [first, second].map((row) =>
    countIn(row, Tag.NumberOfStudyRelatedInstances),
  );
  return {
    ...first,
    [tagKey(Tag.NumberOfStudyRelatedInstances)]: { Value: some && more ? [some + more] : [] },
    [tagKey(NUMBER_OF_STUDY_RELATED_SERIES)]: {},
  };
}

/** The parts may hold the same instances or different ones, so no count is known. */
function joinSeries(first: Row): Row {
  return { ...first, [tagKey(Tag.NumberOfSeriesRelatedInstances)]: {} };
}

/** Each row counts only its own part. Taken for the whole, that would end a listing early. */
export function joinSplitRows(rows: Row[], level: Level, identify: (row: Row) => string): Row[] {
  if (level === "instances") return rows;
  const join = level === "studies" ? joinStudies : joinSeries;
  const joined = new Map<string, Row>();
  for (const row of rows) {
    const first = joined.get(identify(row));
    joined.set(identify(row), first ? join(first, row) : row);
  }
  return [...joined.values()];
}
