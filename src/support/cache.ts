// Remembers the results of slow work for a while, in bounded memory.

interface Entry<T> {
  result: Promise<T>;
  size: number;
  until: number;
}

export class Cache<T> {
  /** In the order of their last use. */
  private readonly entries = new Map<string, Entry<T>>();
  private size = 0;

  constructor(
    private readonly bounds: { lifeMs: number; size: number; sizeOf(value: T): number },
  ) {}

  /** Callers that ask at the same time share one run of `work`. A failure is not remembered. */
  get(key: string, work: () => Promise<T>): Promise<T> {
    const known = this.entries.get(key);
    if (known && Date.now() < known.until) {
      this.entries.delete(key);
      this.entries.set(key, known);
      return known.result;
    }
    this.remove(key);
    const entry: Entry<T> = { result: work(), size: 0, until: Date.now() + this.bounds.lifeMs };
    this.entries.set(key, entry);
    const isCurrent = (): boolean => this.entries.get(key) === entry;
    entry.result.then(
      (value) => isCurrent() && this.grow(entry, this.bounds.sizeOf(value)),
      () => isCurrent() && this.remove(key),
    );
    return entry.result;
  }

  remove(key: string): void {
    this.size -= this.entries.get(key)?.size ?? 0;
    this.entries.delete(key);
  }

  private grow(entry: Entry<T>, size: number): void {
    entry.size = size;
    this.size += size;
    for (const key of this.entries.keys()) {
      if (this.size <= this.bounds.size) return;
      this.remove(key);
    }
  }
}
