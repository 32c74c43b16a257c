// Makes the notifier of a watch from its settings.
import type { Ledger } from "../../ledger/ledger";
import type { Logger } from "../../log/log";
import { channelsFor } from "../../notify/channels";
import type { ChannelOptions } from "../../notify/channels";
import { relaxedRules } from "../../rules/relaxed-rules";
import { ruleSetFor } from "../../rules/rule-settings";
import type { RuleSettings } from "../../rules/rule-settings";
import { Notifier } from "./notifier";
import type { NotifierParts } from "./notifier";

interface Service {
  ledger: Ledger;
  archiveUrl: string;
  settings: ChannelOptions & RuleSettings & NotifierParts["options"] & { publicUrl?: string };
  status(): { lastPollAt: number | null; problems: string[] };
}

/** For every maker, and for those that an override names. */
function relaxedAnywhere(settings: RuleSettings): string[] {
  const makers = [{}, ...(settings.overrides ?? [])];
  const all = makers.flatMap(({ manufacturer = "", model = "" }) =>
    relaxedRules(ruleSetFor(settings, { manufacturer, model })),
  );
  return [...new Set(all)];
}

export function watchNotifier(
  service: Service,
  log: Logger,
  archiveFails: () => boolean,
): Notifier {
  const { ledger, archiveUrl, settings } = service;
  let hasPolled = false;
  return new Notifier({
    ledger,
    log,
    channels: channelsFor(settings),
    site: { archive: new URL(archiveUrl).host, publicUrl: settings.publicUrl },
    options: settings,
    relaxed: relaxedAnywhere(settings),
    archiveState() {
      if (archiveFails()) return "down";
      hasPolled ||= service.status().lastPollAt !== null;
      return hasPolled ? "up" : "unknown";
    },
    problemCount: () => service.status().problems.length,
  });
}
