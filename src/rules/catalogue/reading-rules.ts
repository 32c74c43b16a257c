// The rules on what the reader had to leave out.
import type { Rule } from "../rule";

export const READING_RULES: Rule[] = [
  {
    id: "private-unreadable",
    title: "A private sequence was passed over",
    severity: "info",
    clause: "PS3.5 7.5",
    firesWhen:
      "A private sequence of known length cannot be read as items. The rest of the instance is judged.",
    advice:
      "If this software keeps matrices in that sequence, ask its maker to correct the encoding.",
    checkPlace: ({ dataSet }) =>
      (dataSet.passedOver ?? []).map(({ path, offset }) => ({
        path,
        message: `The private sequence at byte ${offset} cannot be read, and was passed over. A matrix inside it would not be checked.`,
      })),
  },
];
