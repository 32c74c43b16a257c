import { hash } from "node:crypto";
import { z } from "zod";
import type { Endpoint } from "../archive/archive";
import type { Ledger } from "../ledger/ledger";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { EndpointSchema } from "../queue/messages";

/** What a ledger remembers of the archive that it belongs to. */
const Binding = z.object({
  base: z.string(),
  endpoint: EndpointSchema,
  fromNow: z.boolean(),
  scope: z.enum(["all", "likely"]),
});
type Binding = z.infer<typeof Binding>;

const STATE = "archive";

function canonical(base: string): string {
  return base.replace(/\/\/(localhost|\[::1\])(?=[:/]|$)/, "//127.0.0.1");
}

/** Each archive has its own queue, so that several can share one Redis. */
export function queueNameFor(base: string, settings: Settings): string {
  return settings.queueName ?? hash("sha256", canonical(base)).slice(0, 12);
}

/** Refuses a ledger that belongs to another archive, or to another way of naming instances. */
export function earlierBinding(
  ledger: Pick<Ledger, "state">,
  base: string,
  settings: Settings,
): Binding | undefined {
  const binding = Binding.optional().parse(ledger.state(STATE));
  if (!binding) return undefined;
  const where = `The ledger in ${settings.dataDir}`;
  if (canonical(binding.base) !== canonical(base) && !settings.archiveMoved) {
    throw new UserError(
      `${where} belongs to another archive, ${binding.base}. Use another --data-dir, or --archive-moved if the same archive now has this URL`,
    );
  }
  if (settings.source !== "auto" && settings.source !== binding.endpoint.source) {
    throw new UserError(
      `${where} was made with --source ${binding.endpoint.source}. Use another --data-dir for --source ${settings.source}`,
    );
  }
  return binding;
}

export function bind(
  ledger: Ledger,
  base: string,
  endpoint: Endpoint,
  settings: Settings,
): Binding {
  const earlier = earlierBinding(ledger, base, settings);
  const binding = {
    base,
    endpoint,
    fromNow: earlier?.fromNow ?? settings.from === "now",
    scope: settings.scope,
  };
  ledger.db.transaction(() => {
    if (earlier?.scope === "likely" && settings.scope === "all") ledger.forgetSweeps();
    ledger.commit({ state: { [STATE]: binding } });
  });
  return binding;
}
