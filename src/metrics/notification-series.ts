// The metrics of notifications.
import { CHANNEL_NAMES } from "../notify/channel";
import type { ChannelName } from "../notify/channel";
import type { Series } from "./ledger-series";

const OUTCOMES = ["sent", "failed", "dropped"] as const;

export interface ChannelState {
  name: ChannelName;
  failing: boolean;
  pending: number;
  outcomes: Record<(typeof OUTCOMES)[number], number>;
}

export function notificationSeries(channels: () => ChannelState[]): Series[] {
  const labels = { channel: CHANNEL_NAMES };
  return [
    {
      name: "notification_channel_failing",
      help: "1 while messages cannot be delivered by this channel.",
      labels,
      read: () => channels().map(({ name, failing }) => [[name], Number(failing)]),
    },
    {
      name: "notifications_pending",
      help: "Messages that wait for delivery.",
      labels,
      read: () => channels().map(({ name, pending }) => [[name], pending]),
    },
    {
      name: "notifications_total",
      help: "Messages that were sent, attempts that failed, and messages that were dropped.",
      labels: { ...labels, outcome: OUTCOMES },
      read: () =>
        channels().flatMap(({ name, outcomes }) =>
          OUTCOMES.map((outcome): [string[], number] => [[name, outcome], outcomes[outcome]]),
        ),
    },
  ];
}
