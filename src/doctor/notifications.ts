// Says which channels are set, and sends a test message through each when asked.
import { asDeliveryError } from "../notify/channel";
import type { Channel, Message } from "../notify/channel";
import { channelsFor } from "../notify/channels";
import type { ChannelOptions } from "../notify/channels";
import { messageFrom } from "../notify/message";
import { TEST_CONTENT } from "../notify/service-wording";
import { UserError } from "../support/errors";
import type { Remark } from "../support/remark";

type Options = ChannelOptions & { publicUrl?: string; sendTest?: boolean };

const UNTRIED: Remark = { status: "note", text: "is set but was not tried; add --send-test" };

async function sendTest(channel: Channel, message: Message): Promise<Remark> {
  try {
    const problem = await channel.send(message);
    return { status: problem ? "problem" : "ok", text: problem ?? "the test message was accepted" };
  } catch (error) {
    return { status: "problem", text: asDeliveryError(error).message };
  } finally {
    channel.close();
  }
}

export async function* examineNotifications(
  archive: string,
  options: Options,
): AsyncGenerator<Remark & { subject: string }, void, void> {
  let channels: Channel[];
  try {
    channels = channelsFor(options);
  } catch (error) {
    // The examination of the settings has reported it.
    if (error instanceof UserError) return;
    throw error;
  }
  if (options.sendTest && channels.length === 0) {
    const text = "--send-test needs --webhook-url or --smtp-url";
    yield { subject: "settings", status: "problem", text };
  }
  const message = messageFrom({ archive, publicUrl: options.publicUrl }, TEST_CONTENT, Date.now());
  for (const channel of channels) {
    const remark = options.sendTest ? await sendTest(channel, message) : UNTRIED;
    yield { subject: channel.name, ...remark };
  }
}
