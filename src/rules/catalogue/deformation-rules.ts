// The rules on the layout and the vectors of a deformation grid.
import { count, figure, grouped } from "../../support/text";
import type { Rule } from "../rule";

export const DEFAULT_FOLD_LIMIT = 0.01;

export const DEFORMATION_RULES: Rule[] = [
  {
    id: "grid-geometry",
    title: "A deformation grid has impossible axes or spacing",
    severity: "warning",
    clause: "PS3.3 C.20.3",
    firesWhen:
      "The grid's orientation is not two perpendicular unit vectors (within `limit`), or a resolution is not a positive number. Folding is then not judged.",
    advice: "Export the object again. A reader cannot tell where the vectors lie in the patient.",
    checkGrid: ({ layoutFaults }) => layoutFaults,
  },
  {
    id: "grid-values",
    title: "A deformation grid has broken vectors",
    severity: "warning",
    clause: "PS3.3 C.20.3.1.3",
    firesWhen:
      "A vector is infinite, or only one or two of its three values are NaN. It then counts as undefined. Three NaNs are legal, and mean that the vector is undefined.",
    advice:
      "Repeat the registration, and tell the maker of the software. A reader may spread such a value into the images or the dose around it.",
    checkGrid({ faulty }) {
      if (!faulty) return [];
      const message = `${count(faulty.count, "vector is", "vectors are")} infinite or only partly NaN. The first is at grid point (${faulty.first.join(", ")}), counted from 0.`;
      const likelyCause = "The calculation failed at these points, and its result was saved.";
      return [{ message, measured: faulty.count, limit: 0, likelyCause }];
    },
  },
  {
    id: "grid-folds",
    title: "A deformation turns tissue inside out",
    severity: "warning",
    clause: "PS3.3 C.20.3.1.1",
    firesWhen:
      "The share of the defined cells that are folded is above `fold-limit` (default 0.01, which is 1%). A cell is folded where det(A + ∇Δ) is zero or has the other sign than det A. A is the 3×3 of the pre matrix, and ∇Δ is the gradient of the vectors.",
    advice:
      "The result page and explain show where the folds lie. Contours and dose that were mapped through that region cannot be trusted. Repeat the registration with stronger smoothing.",
    checkGrid({ summary: { foldedShare, cells } }, { foldLimit = DEFAULT_FOLD_LIMIT }) {
      if (foldedShare === null || !cells || foldedShare <= foldLimit) return [];
      const of = `${grouped(cells.folded)} of ${grouped(cells.judged)}${cells.sampled ? " in an even sample" : ""}`;
      const message = `The deformation folds in ${figure(100 * foldedShare)}% of the defined cells (${of}); up to ${figure(100 * foldLimit)}% is allowed.`;
      return [{ message, measured: foldedShare, limit: foldLimit }];
    },
  },
];
