// Makes the channels that the settings ask for, and refuses settings that do not go together.
import { UserError } from "../support/errors";
import type { Channel } from "./channel";
import { emailChannel } from "./email";
import type { EmailOptions } from "./email";
import { webhookChannel } from "./webhook";
import type { WebhookOptions } from "./webhook";

export type ChannelOptions = Partial<WebhookOptions & EmailOptions> & {
  notifyTimeout: number;
  emailSummary?: string;
};

export function assertChannelsComplete(options: ChannelOptions): void {
  const { webhookUrl, webhookSecret, smtpUrl, smtpTls, emailFrom, emailTo, emailSummary } = options;
  if (webhookSecret && !webhookUrl) throw new UserError("--webhook-secret needs --webhook-url");
  const email = { "--smtp-url": smtpUrl, "--email-from": emailFrom, "--email-to": emailTo?.[0] };
  const missing = Object.entries(email).flatMap(([flag, value]) => (value ? [] : flag));
  if (missing.length > 0 && (emailSummary || Object.values(email).some(Boolean)))
    throw new UserError(`E-mail also needs ${missing.join(" and ")}`);
  if (smtpTls === "none" && /^smtps:/i.test(smtpUrl ?? ""))
    throw new UserError("--smtp-tls none needs a --smtp-url that starts with smtp://");
}

export function channelsFor(options: ChannelOptions): Channel[] {
  assertChannelsComplete(options);
  const { webhookUrl, smtpUrl, emailFrom, emailTo } = options;
  const channels: Channel[] = [];
  if (webhookUrl) channels.push(webhookChannel({ ...options, webhookUrl }));
  if (smtpUrl && emailFrom && emailTo)
    channels.push(emailChannel({ ...options, smtpUrl, emailFrom, emailTo }));
  return channels;
}
