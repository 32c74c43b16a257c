// Reads the hints in a body: our own form, a Google Pub/Sub push, or Azure Event Grid's events.
import { z } from "zod";
import type { Hint } from "../../archive/hint";
import { isRecord } from "../../support/text";
import { HttpError } from "../guard";
import { parse } from "../requests";

/** Wider than PS3.5 9.1, because archives hold such UIDs. It admits no wildcard, list or path. */
const Uid = z.string().regex(/^[A-Za-z0-9][\w.-]{0,63}$/, "must be a UID");

export const PlainBody = z
  .strictObject({
    studyInstanceUid: Uid,
    seriesInstanceUid: Uid.optional(),
    sopInstanceUid: Uid.optional().describe("Needs seriesInstanceUid."),
  })
  .refine((body) => body.seriesInstanceUid || !body.sopInstanceUid, {
    path: ["seriesInstanceUid"],
    message: "is needed with sopInstanceUid",
  });

export const PubSubBody = z
  .object({
    message: z.object({
      data: z.string().optional().describe("The instance's resource name, in base64."),
    }),
  })
  .describe("A Google Pub/Sub push from a Cloud Healthcare DICOM store.");

export const AzureEvent = z
  .object({
    eventType: z.string().optional().describe("In the Event Grid schema."),
    type: z.string().optional().describe("In the CloudEvents schema."),
    data: z.unknown().optional(),
  })
  .describe("An event from Azure Event Grid.");

const AzureImage = z.object({
  imageStudyInstanceUid: Uid,
  imageSeriesInstanceUid: Uid,
  imageSopInstanceUid: Uid,
});
const Validation = z.object({ validationCode: z.string().max(256) });

const VALIDATION_EVENT = "Microsoft.EventGrid.SubscriptionValidationEvent";
const RESOURCE_NAME = /\/dicomWeb\/studies\/([^/]+)\/series\/([^/]+)\/instances\/([^/]+)$/;

export type Notice =
  /** An event that names no instance is undefined. Refusing it would only have it sent again. */
  | { hints: (Hint | undefined)[] }
  /** Event Grid asks whether we want its events. */
  | { validationCode: string };

function fromPubSub({ message }: z.infer<typeof PubSubBody>): Hint | undefined {
  const name = Buffer.from(message.data ?? "", "base64").toString();
  const uids = z.tuple([Uid, Uid, Uid]).safeParse(RESOURCE_NAME.exec(name)?.slice(1)).data;
  return uids && { studyUid: uids[0], seriesUid: uids[1], sopUids: [uids[2]] };
}

function fromAzure(events: z.infer<typeof AzureEvent>[]): Notice {
  if (events.some(({ eventType, type }) => !eventType && !type))
    throw new HttpError(400, "A list must hold Event Grid events. Send other hints one at a time");
  const validation = events.find(({ eventType }) => eventType === VALIDATION_EVENT);
  // Its validationUrl is another way to agree, and is never opened.
  if (validation) return parse(Validation, validation.data);
  const hints = events.map(({ data }) => {
    const image = AzureImage.safeParse(data).data;
    if (!image) return undefined;
    const { imageStudyInstanceUid: studyUid, imageSeriesInstanceUid: seriesUid } = image;
    return { studyUid, seriesUid, sopUids: [image.imageSopInstanceUid] };
  });
  return { hints };
}

export function noticeIn(body: unknown): Notice {
  if (Array.isArray(body) || (isRecord(body) && "specversion" in body))
    return fromAzure(parse(z.array(AzureEvent), [body].flat()));
  if (isRecord(body) && "message" in body) return { hints: [fromPubSub(parse(PubSubBody, body))] };
  const { studyInstanceUid, seriesInstanceUid, sopInstanceUid } = parse(PlainBody, body);
  const sopUids = sopInstanceUid ? [sopInstanceUid] : [];
  return { hints: [{ studyUid: studyInstanceUid, seriesUid: seriesInstanceUid, sopUids }] };
}
