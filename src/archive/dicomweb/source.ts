// The `qido` source: standard DICOMweb alone.
import { ORTHANC_WEB_PATH } from "../archive";
import type { Source } from "../source";
import { DicomWeb } from "./dicomweb";
import { QidoFeed } from "./feed";
import { isDcm4cheeRoot } from "./receive-time";
import { QidoStudyIndex } from "./study-index";

export const qidoSource: Source = {
  name: "qido",
  description: "DICOMweb root",
  webPathsAt: ({ pathname }) =>
    /\/dicom-web\/*$/.test(pathname) ? [ORTHANC_WEB_PATH] : ["", ORTHANC_WEB_PATH],
  ping: (http, webPath) => new DicomWeb(http, webPath).ping(),
  openArchive: (http, webPath) => new DicomWeb(http, webPath),
  openIndex: (http, webPath) => new QidoStudyIndex(new DicomWeb(http, webPath)),
  openFeed: (http, webPath, context) =>
    new QidoFeed(new DicomWeb(http, webPath), context, { isDcm4chee: isDcm4cheeRoot(http.url) }),
};
