// The `azure` source: DICOMweb, with the change feed of Azure's DICOM service.
import { DicomWeb } from "../dicomweb/dicomweb";
import { QidoStudyIndex } from "../dicomweb/study-index";
import type { Source } from "../source";
import { AzureFeed, latestChange } from "./feed";

const ENDS_IN_VERSION = /\/v\d+(\.[\w-]+)?(\/partitions\/[^/]+)?\/*$/;

export const azureSource: Source = {
  name: "azure",
  description: "Azure change feed",
  webPathsAt: ({ pathname }, named) => (named || ENDS_IN_VERSION.test(pathname) ? [""] : []),
  ping: latestChange,
  openArchive: (http, webPath) => new DicomWeb(http, webPath),
  openIndex: (http, webPath) => new QidoStudyIndex(new DicomWeb(http, webPath)),
  openFeed: (http, webPath, context) => new AzureFeed(http, new DicomWeb(http, webPath), context),
};
