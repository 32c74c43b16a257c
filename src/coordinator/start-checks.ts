// The combinations of settings that `watch` refuses at start, and `doctor` therefore too.
import { assertChannelsComplete } from "../notify/channels";
import type { ChannelOptions } from "../notify/channels";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { chooseWriteBacks } from "../writeback/write-backs";

export function assertStartable(
  settings: Pick<Settings, "concurrency" | "redis" | "source" | "writeBack"> & ChannelOptions,
): void {
  assertChannelsComplete(settings);
  if (settings.concurrency === 0 && !settings.redis)
    throw new UserError("--concurrency 0 leaves the work to worker processes, which need --redis");
  if (settings.source !== "auto") chooseWriteBacks(settings.source, settings.writeBack);
}
