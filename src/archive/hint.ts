// A hint: someone's word that a study or a series of the archive has received something.

export interface Hint {
  studyUid: string;
  seriesUid?: string;
  /** The instances of that series that were named, if any were. */
  sopUids: string[];
}
