// The name of an archive's queue. Each archive has its own, so that several can share one Redis.
import { hash } from "node:crypto";
import { canonicalBase } from "../archive/http/address";

const NAME_CHARACTERS = 12;

export function queueNameFor(base: string, { queueName }: { queueName?: string }): string {
  return queueName ?? hash("sha256", canonicalBase(base)).slice(0, NAME_CHARACTERS);
}
