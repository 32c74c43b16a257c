// Runs one writer of a write-back.
import type { WorkItemOf, Outcome } from "../src/queue/messages";
import { WRITERS } from "../src/writeback/write-backs";
import type { WorkerContext } from "./context";
import { orGone } from "./gone";

export function write(
  { http, archive, settings }: WorkerContext,
  item: WorkItemOf<"write">,
): Promise<Outcome> {
  const { kind, ref } = item;
  const writer = WRITERS.find((one) => one.kind === kind);
  if (!writer) throw new Error(`This worker does not know the write-back ${kind}`);
  const context = { http, archive, endpoint: settings.endpoint, options: settings.writeBack };
  const target = writer.level === "study" ? { ...ref, key: ref.studyKey } : ref;
  return orGone(archive, target, async () => ({ type: await writer.write(context, item) }));
}
