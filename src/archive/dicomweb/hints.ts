// Looks at the study, series or instances that a hint names, with standard searches.
import { Tag, tagKey } from "../../dicom/tags";
import { isLikelyCarrier } from "../../rules/carriers";
import { seriesKey } from "../feed";
import type { FeedContext } from "../feed";
import type { Hint } from "../hint";
import { countIn, refOf, textIn } from "./dicomweb";
import type { DicomWeb, Row } from "./dicomweb";
import { QidoDiscovery } from "./discovery";
import { SERIES_FIELDS, listInstances } from "./search/content";
import { Searcher } from "./search/searcher";

/** For more named instances than this, one listing of their series is cheaper than a search for each. */
const FEW_INSTANCES = 5;

type SeriesHint = Required<Hint>;

async function namedRows(
  searcher: Searcher,
  { options: { seriesMetadata } }: FeedContext,
  { studyUid, seriesUid, sopUids }: SeriesHint,
  count: number | null,
): Promise<Row[]> {
  const rows: Row[] = [];
  const named = new Set(sopUids);
  const onRows = (some: Row[]): void => {
    for (const row of some) if (named.delete(textIn(row, Tag.SOPInstanceUID))) rows.push(row);
  };
  if (sopUids.length > FEW_INSTANCES) {
    const series = { studyUid, seriesUid, count };
    await listInstances(searcher, series, { onRows, wasShort: false, seriesMetadata });
    return rows;
  }
  for (const SOPInstanceUID of sopUids) {
    const query = { SOPInstanceUID, includefield: tagKey(Tag.SOPClassUID) };
    onRows(await searcher.web.search({ level: "instances", studyUid, seriesUid, query }));
  }
  return rows;
}

/** What it finds is live: no search tells when an instance came, and a new failure must raise its alert. */
export async function lookAt(
  web: DicomWeb,
  context: FeedContext,
  { studyUid, seriesUid, sopUids }: Hint,
  indexLagMs: number,
): Promise<void> {
  const searcher = new Searcher(web, { spareInstances: true });
  const discovery = new QidoDiscovery(searcher, context, {
    originOf: () => "live",
    indexLagMs,
    bySeries: true,
  });
  if (!seriesUid) {
    const isNamed = (study: Row): boolean => textIn(study, Tag.StudyInstanceUID) === studyUid;
    return discovery.visitStudies({ StudyInstanceUID: studyUid }, isNamed);
  }
  const query = { SeriesInstanceUID: seriesUid, ...SERIES_FIELDS };
  const rows = await web.search({ level: "series", studyUid, query });
  const series = rows.find((row) => textIn(row, Tag.SeriesInstanceUID) === seriesUid);
  if (!series) return;
  const isNew = !context.listing(seriesKey({ studyUid, seriesUid }));
  if (sopUids.length === 0 || (isNew && sopUids.length > FEW_INSTANCES)) {
    await discovery.visitSeries(series, studyUid, "", true);
    return;
  }
  const modality = textIn(series, Tag.Modality);
  const count = countIn(series, Tag.NumberOfSeriesRelatedInstances);
  const named = await namedRows(searcher, context, { studyUid, seriesUid, sopUids }, count);
  context.commit({
    found: named.map((row) => ({
      ref: refOf(studyUid, seriesUid, textIn(row, Tag.SOPInstanceUID), modality),
      likely: isLikelyCarrier(textIn(row, Tag.SOPClassUID), modality),
      origin: "live",
      mayHaveChanged: true,
    })),
  });
}
