// Keeps track of what is wrong with the service now.
import type { Logger } from "./log";

export const COMPONENTS = ["archive", "queue", "workers"] as const;
export type Component = (typeof COMPONENTS)[number];

const RECOVERED: Record<Component, string> = {
  archive: "The archive answers again",
  queue: "Redis answers again",
  workers: "A worker is running again",
};

/** What is wrong now. A component's trouble is logged when it starts and when it ends, once. */
export class Health {
  private readonly current = new Map<Component, Map<unknown, string>>(
    COMPONENTS.map((one) => [one, new Map()]),
  );

  constructor(private readonly log: Logger) {}

  /** `reporter` tells apart the loops that use one component. No problem means that it works. */
  report(component: Component, reporter: unknown, problem?: string): void {
    const current = this.current.get(component);
    if (!current) return;
    if (problem) {
      if (current.size === 0) this.log.error({ component }, `${problem}. Retrying until it works`);
      current.set(reporter, problem);
    } else if (current.delete(reporter) && current.size === 0) {
      this.log.info({ component }, RECOVERED[component]);
    }
  }

  problems(): Partial<Record<Component, string>> {
    return Object.fromEntries(
      [...this.current].flatMap(([name, current]) =>
        [...current.values()].slice(0, 1).map((problem) => [name, problem]),
      ),
    );
  }
}
