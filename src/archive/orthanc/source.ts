// The `orthanc` source: Orthanc's own REST API.
import type { Remark } from "../../support/remark";
import { ORTHANC_WEB_PATH } from "../archive";
import type { Source } from "../source";
import { OrthancFeed } from "./feed";
import { countInstances } from "./listing";
import { suggestQido } from "./lookup";
import { Orthanc } from "./orthanc";
import { OrthancStudyIndex } from "./study-index";

async function examine(orthanc: Orthanc): Promise<Remark> {
  await orthanc.lookup.get("/changes?last");
  await orthanc.http.fetch({ path: "/tools/now" }).catch(suggestQido);
  await countInstances(orthanc);
  await orthanc.lookup.post("/tools/bulk-content", { Resources: [] });
  const text = `orthanc: the change feed of Orthanc ${(await orthanc.system()).Version}`;
  if (!orthanc.lookup.getOnly) return { status: "ok", text };
  return {
    status: "note",
    text: `${text}. POST /tools/bulk-content is refused, so listing uses GET and is slower. If the account may not write either, give --write-back none`,
  };
}

export const orthancSource: Source = {
  name: "orthanc",
  description: "Orthanc",
  webPathsAt: () => [ORTHANC_WEB_PATH],
  ping: (http) => new Orthanc(http).ping(),
  openArchive: (http) => new Orthanc(http),
  openIndex: (http) => new OrthancStudyIndex(new Orthanc(http)),
  openFeed: (http, _, context) => new OrthancFeed(new Orthanc(http), context),
  examine: (http) => examine(new Orthanc(http)),
  adviseOn: suggestQido,
};
