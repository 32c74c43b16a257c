// Ties a ledger to the one archive that it belongs to.
import { z } from "zod";
import type { Endpoint } from "../archive/archive";
import { canonicalBase } from "../archive/http/address";
import type { Ledger } from "../ledger/ledger";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { EndpointSchema } from "../queue/messages";

/** What a ledger remembers of the archive that it belongs to. */
const ArchiveIdentity = z.object({
  base: z.string(),
  endpoint: EndpointSchema,
  fromNow: z.boolean(),
  scope: z.enum(["all", "likely"]),
});
type ArchiveIdentity = z.infer<typeof ArchiveIdentity>;

const STATE = "archive";

type IdentityOptions = Pick<Settings, "dataDir" | "archiveMoved" | "source">;

/** Refuses a ledger that belongs to another archive, or to another way of naming instances. */
export function storedIdentityOf(
  ledger: Pick<Ledger, "state">,
  base: string,
  settings: IdentityOptions,
): ArchiveIdentity | undefined {
  const identity = ArchiveIdentity.optional().parse(ledger.state(STATE));
  if (!identity) return undefined;
  const where = `The ledger in ${settings.dataDir}`;
  if (canonicalBase(identity.base) !== canonicalBase(base) && !settings.archiveMoved) {
    throw new UserError(
      `${where} belongs to another archive, ${identity.base}. Use another --data-dir, or --archive-moved if the same archive now has this URL`,
    );
  }
  if (settings.source !== "auto" && settings.source !== identity.endpoint.source) {
    throw new UserError(
      `${where} was made with --source ${identity.endpoint.source}. Use another --data-dir for --source ${settings.source}`,
    );
  }
  return identity;
}

export function storeIdentity(
  ledger: Ledger,
  base: string,
  endpoint: Endpoint,
  settings: IdentityOptions & Pick<Settings, "from" | "scope">,
): ArchiveIdentity {
  const earlier = storedIdentityOf(ledger, base, settings);
  const identity = {
    base,
    endpoint,
    fromNow: earlier?.fromNow ?? settings.from === "now",
    scope: settings.scope,
  };
  ledger.db.transaction(() => {
    if (earlier?.scope === "likely" && settings.scope === "all") ledger.forgetSweeps();
    ledger.commit({ state: { [STATE]: identity } });
  });
  return identity;
}
