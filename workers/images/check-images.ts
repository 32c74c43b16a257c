// Compares the pixels of the series that one registration links.
import type { Archive } from "../../src/archive/archive";
import type { Outcome, WorkItemOf } from "../../src/queue/messages";
import { signatureOf } from "../../src/report/signature";
import { summariesOf } from "../compare/summaries";
import type { WorkerContext } from "../context";
import { ArchiveImages } from "./archive-images";

const imagesByArchive = new WeakMap<Archive, ArchiveImages>();

export async function checkImages(
  context: WorkerContext,
  { ref, epoch }: WorkItemOf<"images">,
): Promise<Outcome> {
  const { archive, settings } = context;
  const images = imagesByArchive.get(archive) ?? new ArchiveImages(archive, summariesOf(context));
  imagesByArchive.set(archive, images);
  const plan = await images.plan(ref, settings.rules, epoch);
  if (!plan) return { type: "gone" };
  return {
    type: "images",
    version: plan.ref.version,
    signature: signatureOf(plan.summary.report),
    inputs: plan.inputs,
    outcomes: await images.checker.use((checker) => checker.check(plan.pairs)),
  };
}
