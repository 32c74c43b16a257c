// What all messages share: the id, the time, the archive's name and the link.
import { randomUUID } from "node:crypto";
import { describeRelaxed } from "../rules/relaxed-rules";
import { clip } from "../support/text";
import type { Message } from "./channel";

/** The service that a message comes from. */
export interface Site {
  /** The archive's host and port. */
  archive: string;
  /** Ends with a slash. */
  publicUrl?: string;
}

export interface Content extends Pick<Message, "event" | "paragraphs" | "data"> {
  headline: string;
  /** Below the public URL. It has one parameter at most, because Slack takes & for markup. */
  path?: string;
  /** From `relaxedRules`, wherever a verdict is shown. */
  relaxed?: string[];
}

const LONGEST_RELAXED_NOTE = 400;

export function messageFrom({ archive, publicUrl }: Site, content: Content, now: number): Message {
  const { event, headline, paragraphs, data, path = "", relaxed } = content;
  const note = clip(describeRelaxed(relaxed ?? []), LONGEST_RELAXED_NOTE);
  return {
    id: `msg_${randomUUID().replaceAll("-", "")}`,
    event,
    timestamp: new Date(now).toISOString(),
    subject: `matrixwatch on ${archive}: ${headline}`,
    paragraphs: note ? [...paragraphs, note] : paragraphs,
    url: publicUrl && publicUrl + path,
    data: { archive, ...data, relaxedRules: relaxed },
  };
}
