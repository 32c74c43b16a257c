// The JSON that a webhook gets. Some chat tools refuse or ignore any form but their own.
import { textOf } from "./channel";
import type { Message } from "./channel";

const BODIES = {
  // Standard Webhooks suggests the name `type` for the event, but Mattermost refuses an unknown `type`.
  json: (message: Message) => {
    const { id, event, timestamp, url, data } = message;
    return { id, event, timestamp, text: textOf(message), url, data };
  },
  text: (message: Message) => ({ text: textOf(message) }),
  discord: (message: Message) => ({ content: textOf(message), allowed_mentions: { parse: [] } }),
  teams: ({ subject, paragraphs, url }: Message) => ({
    type: "message",
    attachments: [
      {
        contentType: "application/vnd.microsoft.card.adaptive",
        content: {
          type: "AdaptiveCard",
          version: "1.2",
          body: [subject, ...paragraphs].map((text) => ({ type: "TextBlock", text, wrap: true })),
          actions: url ? [{ type: "Action.OpenUrl", title: "Open matrixwatch", url }] : [],
        },
      },
    ],
  }),
};

export type WebhookFormat = keyof typeof BODIES;

export function formatFor({ hostname, pathname }: URL): WebhookFormat {
  if (hostname === "chat.googleapis.com") return "text";
  if (/(^|\.)discord(app)?\.com$/.test(hostname))
    return pathname.endsWith("/slack") ? "text" : "discord";
  return /\.(logic\.azure|api\.powerplatform)\.com$/.test(hostname) ? "teams" : "json";
}

export function webhookBody(message: Message, format: WebhookFormat): string {
  return JSON.stringify(BODIES[format](message));
}
