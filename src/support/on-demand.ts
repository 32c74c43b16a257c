// Holds something costly only while it is in use, and lends it to one caller at a time.

export class OnDemand<T extends { close(): Promise<void> }> {
  private held: T | undefined;
  private turn: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly idleMs: number,
    private readonly make: () => Promise<T>,
  ) {}

  use<R>(work: (held: T) => Promise<R>): Promise<R> {
    const result = this.turn.then(async () => {
      clearTimeout(this.timer);
      try {
        return await work((this.held ??= await this.make()));
      } finally {
        this.timer = setTimeout(() => this.release(), this.idleMs).unref();
      }
    });
    this.turn = result.catch(() => {});
    return result;
  }

  private release(): void {
    void this.held?.close();
    this.held = undefined;
  }
}
