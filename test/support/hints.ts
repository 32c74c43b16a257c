// The bodies of /api/v1/notify, in our own form and as Google and Azure document theirs.
import { seriesOf, studyOf, uidOf } from "./objects";

export const NOTIFY = "/api/v1/notify";
/** So that only a hint can find what comes after the first poll. */
export const NO_POLLS = ["--poll-interval", "1h", "--sweep-rate", "2000"];

export const hintFor = (object) => ({
  studyInstanceUid: studyOf(object),
  seriesInstanceUid: seriesOf(object),
  sopInstanceUid: uidOf(object),
});

const pathOf = (object) =>
  `studies/${studyOf(object)}/series/${seriesOf(object)}/instances/${uidOf(object)}`;

export const pubSubPush = (name: string) => ({
  message: {
    data: Buffer.from(`projects/p/locations/l/datasets/d/${name}`).toString("base64"),
    messageId: "1",
    publishTime: "2024-01-01T00:00:00Z",
  },
  subscription: "projects/p/subscriptions/s",
});
export const pubSubFor = (object) => pubSubPush(`dicomStores/s/dicomWeb/${pathOf(object)}`);

function azureEvent(object) {
  return {
    id: "1",
    subject: `dicom.example/v1/partitions/Microsoft.Default/${pathOf(object)}`,
    data: {
      partitionName: "Microsoft.Default",
      imageStudyInstanceUid: studyOf(object),
      imageSeriesInstanceUid: seriesOf(object),
      imageSopInstanceUid: uidOf(object),
      serviceHostName: "dicom.example",
      sequenceNumber: 1,
    },
  };
}
const CREATED = "Microsoft.HealthcareApis.DicomImageCreated";
export const eventGridFor = (object) => ({ ...azureEvent(object), eventType: CREATED });
export const cloudEventFor = (object) => ({
  ...azureEvent(object),
  type: CREATED,
  specversion: "1.0",
});
