// The `azure` source: DICOMweb, with the change feed of Azure's DICOM service.
import { DicomWeb } from "../dicomweb/dicomweb";
import { QidoStudyIndex } from "../dicomweb/study-index";
import type { Http } from "../http/http";
import type { Source } from "../source";
import { AzureFeed, latestChange } from "./feed";
import { partitionIn, partitionOf } from "./partition";

const ENDS_IN_VERSION = /\/v\d+(\.[\w-]+)?(\/partitions\/[^/]+)?\/*$/;

async function ping(http: Http, webPath: string): Promise<void> {
  const latest = await latestChange(http);
  const partition = partitionOf(http.url);
  if (!partition) return;
  if (latest && partitionIn(latest) === partition) return;
  // The feed answers whatever the partition is called, so a mistyped one would seem to be empty.
  await new DicomWeb(http, webPath).ping();
}

export const azureSource: Source = {
  name: "azure",
  description: "Azure change feed",
  webPathsAt: ({ pathname }, named) => (named || ENDS_IN_VERSION.test(pathname) ? [""] : []),
  ping,
  openArchive: (http, webPath) => new DicomWeb(http, webPath),
  openIndex: (http, webPath) => new QidoStudyIndex(new DicomWeb(http, webPath)),
  openFeed: (http, webPath, context) => new AzureFeed(http, new DicomWeb(http, webPath), context),
};
