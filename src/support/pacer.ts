// Spaces out requests to a given rate.

/** Books the next turn at the given rate, and says in how many milliseconds it comes. */
export type Pacer = (perSecond: number) => number | Promise<number>;

export function localPacer(): (perSecond: number) => number {
  let free = 0;
  return (perSecond) => {
    const now = performance.now();
    const turn = Math.max(now, free);
    free = turn + 1000 / perSecond;
    return turn - now;
  };
}
