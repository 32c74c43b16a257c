// The interface of a channel, which carries messages to people.
import { codeOf } from "../support/errors";

export const CHANNEL_NAMES = ["webhook", "email"] as const;
export type ChannelName = (typeof CHANNEL_NAMES)[number];

/** All that a channel needs, so that each attempt sends the same bytes. */
export interface Message {
  id: string;
  /** Such as `results.opened`. docs/notifications.md lists them. */
  event: string;
  /** When the message was made, in ISO 8601. */
  timestamp: string;
  subject: string;
  /** Plain text without line breaks. The subject is not repeated here. */
  paragraphs: string[];
  /** A link to the page, if --public-url is set. */
  url?: string;
  data: Record<string, unknown>;
}

export interface Channel {
  name: ChannelName;
  /** Rejects with a DeliveryError. Resolves with a problem that another attempt would not mend, if any. */
  send(message: Message): Promise<string | undefined>;
  /** Cuts off a delivery that is under way. */
  close(): void;
}

/** Its text is safe to show: it holds no address, no secret and nothing that the other side wrote. */
export class DeliveryError extends Error {
  constructor(
    message: string,
    readonly details: {
      /** The other side has asked for this pause. */
      retryAfterMs?: number;
      /** The other side objects to this message, and may well take the next. */
      onlyThisMessage?: boolean;
    } = {},
  ) {
    super(message);
  }
}

/** Any other error's text could hold a secret, so only its code is kept. */
export function asDeliveryError(error: unknown): DeliveryError {
  if (error instanceof DeliveryError) return error;
  return new DeliveryError(`an unforeseen fault occurred ${codeOf(error)}`.trim());
}

/** A blank line is the only line break that every chat tool keeps. */
export function textOf({ subject, paragraphs, url }: Message): string {
  return [subject, ...paragraphs, ...(url ? [url] : [])].join("\n\n");
}
