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
  private readonly troubles = new Map<Component, Map<unknown, string>>(
    COMPONENTS.map((one) => [one, new Map()]),
  );

  constructor(private readonly log: Logger) {}

  /** `reporter` tells apart the loops that use one component. No problem means that it works. */
  report(component: Component, reporter: unknown, problem?: string): void {
    const troubles = this.troubles.get(component);
    if (!troubles) return;
    if (problem) {
      if (troubles.size === 0) this.log.error({ component }, `${problem}. Retrying until it works`);
      troubles.set(reporter, problem);
    } else if (troubles.delete(reporter) && troubles.size === 0) {
      this.log.info({ component }, RECOVERED[component]);
    }
  }

  problems(): Partial<Record<Component, string>> {
    return Object.fromEntries(
      [...this.troubles].flatMap(([name, troubles]) =>
        [...troubles.values()].slice(0, 1).map((problem) => [name, problem]),
      ),
    );
  }
}
