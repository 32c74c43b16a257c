// Chooses how many instances one screening job holds.
const SMALLEST = 50;
const LARGEST = 500;
/** From sending a job to its outcome. A live image waits about this long behind a backfill. */
const TARGET_MS = 1000;

/**
 * How many instances to screen in one job. A queue's cost for each job would outweigh the screening
 * of a few, so jobs grow while the archive answers quickly.
 */
export class BatchSize {
  size = SMALLEST;

  observe(instances: number, elapsedMs: number): void {
    const fitting = Math.floor((instances * TARGET_MS) / Math.max(1, elapsedMs));
    this.size = Math.max(SMALLEST, Math.min(LARGEST, fitting, 2 * this.size));
  }
}
