// Reads the grids of one data set. Each is finished when its Deformable Registration item ends, so
// one sample is held at a time, however many grids there are.
import type { Item } from "../data-set";
import { GRID_LAYOUT } from "../scope";
import type { Scope } from "../scope";
import { Tag } from "../tags";
import { CellSample } from "./cell-sample";
import { countFolds } from "./folds";
import { layoutOf } from "./layout";
import { BLOCK_VECTORS, VECTOR_BYTES, VectorReader } from "./vector-reader";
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
    return {
      roleOf: (tag) => (GRID_LAYOUT.includes(tag) ? "context" : undefined),
      sinkFor: (value, swap) => {
        // Only the first counts, where the vectors are stored twice.
        if (grid.elements.find(({ tag }) => tag === Tag.VectorGridData) !== value) return undefined;
        const { dimensions } = layoutOf(grid);
        if (!dimensions?.every((size) => Number.isInteger(size) && size > 0)) return undefined;
        const total = dimensions[0] * dimensions[1] * dimensions[2];
        if (total * VECTOR_BYTES !== value.length) return undefined;
        this.sample.choose(dimensions);
        const reader = new VectorReader(total, swap, this.block, this.sample);
        value.survey = reader.found;
        this.sampled = { grid, registration, found: reader.found };
        return reader;
      },
    };
  }
}
