// Reads the grids of one data set. Each is finished when its Deformable Registration item ends, so
// one sample is held at a time, however many grids there are.
import { find } from "../data-set";
import type { Item, LongValue } from "../data-set";
import { LIMITS } from "../limits";
import { GRID_LAYOUT } from "../scope";
import type { Scope, Sink, SwapWidth } from "../scope";
import { Tag } from "../tags";
import { CellSample } from "./cell-sample";
import { countFolds } from "./folds";
import { holdsAllVectors, layoutOf } from "./layout";
import { BLOCK_VECTORS, VectorReader } from "./vector-reader";
import type { VectorSurvey } from "./vector-reader";

export class GridScopes {
  private readonly sample = new CellSample();
  private readonly block = new Float32Array(3 * BLOCK_VECTORS);
  /** The grid that the sample belongs to. */
  private sampled: { grid: Item; registration?: Item; found: VectorSurvey } | undefined;

  registration(item: Item): Scope {
    return {
      roleOf: () => undefined,
      enter: (tag, grid) =>
        tag === Tag.DeformableRegistrationGridSequence ? this.grid(grid, item) : undefined,
      close: () => {
        const { sampled } = this;
        if (sampled?.registration === item)
          sampled.found.folding = countFolds(this.sample, layoutOf(sampled.grid), item);
        return false;
      },
    };
  }

  grid(grid: Item, registration?: Item): Scope {
    let readHeld: (() => void) | undefined;
    return {
      roleOf: (tag) => (GRID_LAYOUT.includes(tag) ? "context" : undefined),
      sinkFor: (value, swap) => {
        // Only the first counts, where the vectors are stored twice.
        if (grid.elements.find(({ tag }) => tag === Tag.VectorGridData) !== value) return undefined;
        const start = (): Sink | undefined => this.sampling(value, swap, grid, registration);
        if (find(grid, Tag.GridDimensions)) return start();
        // The elements are out of order, and no cell can be picked before the dimensions are known.
        if (value.length > LIMITS.heldGridBytes) return this.withoutSample(value, swap);
        const held = Buffer.alloc(value.length);
        let filled = 0;
        readHeld = () => start()?.push(held);
        return { push: (piece) => void (filled += piece.copy(held, filled)) };
      },
      close: () => {
        readHeld?.();
        return false;
      },
    };
  }

  private sampling(
    value: LongValue,
    swap: SwapWidth,
    grid: Item,
    registration: Item | undefined,
  ): Sink | undefined {
    const { dimensions } = layoutOf(grid);
    if (!dimensions || !holdsAllVectors(value, dimensions)) return undefined;
    this.sample.choose(dimensions);
    const reader = new VectorReader(value.length, swap, this.block, this.sample);
    value.survey = reader.found;
    this.sampled = { grid, registration, found: reader.found };
    return reader;
  }

  private withoutSample(value: LongValue, swap: SwapWidth): Sink {
    const reader = new VectorReader(value.length, swap, this.block);
    value.survey = reader.found;
    reader.found.folding = "dimensions-late";
    return reader;
  }
}
