// Puts an error from Redis in plain words that name the fix.
import { causeOf, codeOf, messageOf } from "../support/errors";
import { KEY_PREFIX } from "./redis-keys";

/** This Redis cannot carry the queue until someone changes it. The message names the fix. */
export class UnfitRedis extends Error {}

export const REPLICA = "it is a read-only replica. Give --redis the address of the primary";
export const SHARDED =
  "it is a cluster of several shards. Give --redis a cluster of one shard, or a Redis that is not a cluster";

/** Faults of the set-up, which waiting does not mend. The first match counts. */
// prettier-ignore
const MISTAKES: [RegExp, string][] = [
  [/WRONGPASS|NOAUTH|invalid password|without any password/i, "it refused the password, or wants one. Give it as redis://USER:PASSWORD@HOST in --redis or --redis-file"],
  [/NOPERM.*\bkeys?\b/, `its user may not use the queue's keys. Allow them with ACL SETUSER NAME ~${KEY_PREFIX}:*`],
  [/\bREADONLY\b/, REPLICA],
  [/^MOVED /, "another node of the cluster holds the queue. Give --redis the primary of a cluster that has one shard"],
  [/^DENIED /, "it is in protected mode. Set a password on Redis, and give it in --redis"],
  [/SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/, "its certificate is not trusted. Give its certificate authority with --ca-file"],
  [/ALTNAME_INVALID/, "its certificate is for another host name. Use that name in --redis"],
  [/ALERT_(CERTIFICATE_REQUIRED|UNKNOWN_CA|BAD_CERTIFICATE)/, "it wants a client certificate from an authority that it trusts. Give one with --cert-file and --key-file"],
  [/WRONG_VERSION_NUMBER/, "this port does not speak TLS. Use redis:// in --redis"],
];

/** States that may pass by themselves. */
// prettier-ignore
const OUTAGES: [RegExp, string][] = [
  [/\bOOM\b/, "its memory is full. Free some, or raise maxmemory"],
  [/\bMISCONF\b/, "it cannot save to its disk, so it refuses writes. Mend the disk, or turn saving off"],
  [/\bNOREPLICAS\b/, "it has too few replicas, so it refuses writes. Start them, or lower min-replicas-to-write"],
  [/\bCLUSTERDOWN\b/, "its cluster is down. Check that one primary serves all slots"],
  [/\bLOADING\b/, "it is still loading its data"],
];

export function lacksRights(commands: string[]): string {
  const grants = commands.map((name) => `+${name.toLowerCase().replace(" ", "|")}`).join(" ");
  return `its user may not run ${commands.join(", ")}. Allow that with ACL SETUSER NAME ${grants}`;
}

/** Whether Redis answered with an error, as opposed to not answering. */
export function isRefusal(error: unknown): boolean {
  return error instanceof Error && error.name === "ReplyError";
}

export function explain(error: unknown): { why: string; permanent: boolean } {
  if (error instanceof UnfitRedis) return { why: error.message, permanent: true };
  const text = `${messageOf(error)} ${codeOf(error)}`;
  const mistake = MISTAKES.find(([pattern]) => pattern.test(text));
  if (mistake) return { why: mistake[1], permanent: true };
  const denied = /NOPERM.* run the '([\w|]+)'/.exec(text)?.[1];
  if (denied) return { why: lacksRights([denied.toUpperCase()]), permanent: true };
  const unknown = /unknown command .(\w+)/.exec(text)?.[1];
  if (unknown) {
    const why = `it has no ${unknown.toUpperCase()} command. Use Redis 5 or later, without rename-command for it`;
    return { why, permanent: true };
  }
  const outage = OUTAGES.find(([pattern]) => pattern.test(text));
  return { why: outage?.[1] ?? (causeOf(error) || "connection refused"), permanent: false };
}
