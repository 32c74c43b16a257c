// Runs pieces of work one at a time, in the order in which they were given.

export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  /** Work that fails does not stop the next. */
  take<T>(work: () => Promise<T>): Promise<T> {
    return (this.last = this.last.then(work, work));
  }
}
