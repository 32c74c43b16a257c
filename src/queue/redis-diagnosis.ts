// What `doctor` says about a Redis. It changes nothing there.
import { count } from "../support/text";
import type { RedisLink } from "./redis";

export interface RedisDiagnosis {
  status: "ok" | "note" | "problem";
  text: string;
}

/** Closes the link when it is done. */
export async function diagnoseRedis(link: RedisLink): Promise<RedisDiagnosis> {
  try {
    await link.settled();
    const { version = "of unknown version", keys, notes } = await link.check();
    const members = await link.members();
    const workers = members.filter((member) => member.slots > 0).length;
    const server = `Redis ${version} at ${link.address}${keys.clustered ? ", a cluster" : ""}`;
    const text = `${server}; queue ${link.name} has ${count(workers, "live worker")}`;
    if (members.length > 0 && workers === 0) {
      return { status: "problem", text: `${text}, and a watch is waiting. Start a worker` };
    }
    return { status: notes.length > 0 ? "note" : "ok", text: [text, ...notes].join(". ") };
  } catch (error) {
    const { problem, permanent } = link.describe(error);
    const advice = "Check the host, the port, and redis:// or rediss://, in --redis";
    const answers = permanent || link.control.status === "ready";
    return { status: "problem", text: answers ? problem : `${problem}. ${advice}` };
  } finally {
    await link.close();
  }
}
