// The metrics that are read from the ledger.
import { ORIGINS } from "../archive/feed";
import { Tag, keywordOf } from "../dicom/tags";
import type { Ledger } from "../ledger/ledger";
import { DECLARED_TYPES, MODALITIES, OTHER } from "../ledger/totals";
import { MATRIX_ATTRIBUTES } from "../rules/attributes";
import { CATALOGUE } from "../rules/catalogue/catalogue";
import { SEVERITIES, VERDICTS } from "../report/report";
import { WRITE_KINDS } from "../writeback/write-backs";
import { JUDGING_LANES } from "../queue/lanes";
import { SUSPECT_RULES } from "../report/suspect";
import { clip } from "../support/text";

export interface Series {
  /** After `matrixwatch_`. A name that ends in `_total` is a counter. */
  name: string;
  help: string;
  /** Each label, with the values that exist from the start. */
  labels: Record<string, readonly string[]>;
  /** Samples with equal labels add up. */
  read: () => [labels: string[], value: number][];
}

/** Labels end up in alerts, mail and dashboards, so only harmless characters pass. */
function labelText(text: string): string {
  return clip(text.replace(/[^\p{L}\p{N} .,_&()+/-]/gu, "_"), 64) || "unknown";
}

/** The series that are read from the ledger at each scrape, and so survive a restart. */
export function ledgerSeries({ totals, results, tasks, wantedComparisons }: Ledger): Series[] {
  const judging = (): ReturnType<typeof tasks.counts> => tasks.backlog();
  const open = (verdict: string): ReturnType<typeof results.openCounts> =>
    results.openCounts().filter((count) => count.verdict === verdict);
  return [
    {
      name: "instances_total",
      help: "Instances judged. One counts again when it is overwritten, or when a new check or a comparison changes its verdict.",
      labels: { verdict: VERDICTS, modality: [...MODALITIES, OTHER] },
      read: () =>
        totals
          .read("instances")
          .map(({ labels: [verdict, modality], n }) => [[verdict, modality], n]),
    },
    {
      name: "verdicts_total",
      help: "Instances judged, by whether they were new or part of the backfill.",
      labels: { verdict: VERDICTS, origin: ORIGINS },
      read: () =>
        totals
          .read("instances")
          .map(({ labels: [verdict, , origin], n }) => [[verdict, origin], n]),
    },
    {
      name: "findings_total",
      help: "Findings in the reports of the judged instances.",
      labels: { rule: CATALOGUE.map((rule) => rule.id), severity: SEVERITIES },
      read: () => totals.read("findings").map(({ labels, n }) => [labels, n]),
    },
    {
      name: "matrices_total",
      help: "Matrices in the reports of the judged instances.",
      labels: { attribute: [...MATRIX_ATTRIBUTES.keys()].map(keywordOf), declared_type: ["RIGID"] },
      read: () => [
        ...DECLARED_TYPES.map((type): [string[], number] => [
          [keywordOf(Tag.FrameOfReferenceTransformationMatrix), type],
          0,
        ]),
        ...totals.read("matrices").map(({ labels, n }): [string[], number] => [labels, n]),
      ],
    },
    {
      name: "source_failures_total",
      help: "Failed instances by the software that made them. Past 50 pairs, the rest count as other.",
      labels: { manufacturer: [OTHER], model: [OTHER] },
      read: () => totals.read("makers").map(({ labels, n }) => [labels.map(labelText), n]),
    },
    {
      name: "failures_opened_total",
      help: "Times that a failure was opened or reopened.",
      labels: { origin: ORIGINS },
      read: () => totals.read("opened").map(({ labels, n }) => [labels, n]),
    },
    {
      name: "open_failures",
      help: "Failed instances that are not acknowledged and are still in the archive.",
      labels: { origin: ORIGINS },
      read: () => open("fail").map(({ origin, n }) => [[origin], n]),
    },
    {
      name: "open_warnings",
      help: "Instances with the verdict warn that are not acknowledged and are still in the archive.",
      labels: { origin: ORIGINS },
      read: () => open("warn").map(({ origin, n }) => [[origin], n]),
    },
    {
      name: "open_live_suspects",
      help: "Open live warnings that doubt a registration itself, not only how it is written.",
      labels: {},
      read: () => [[[], results.countOpenLiveWarnings(SUSPECT_RULES)]],
    },
    {
      name: "comparisons_pending",
      help: "Studies that have changed, and whose registrations have not been compared since.",
      labels: {},
      read: () => [[[], wantedComparisons.count()]],
    },
    {
      name: "open_errors",
      help: "Instances that could not be checked, are not acknowledged and are still in the archive.",
      labels: { origin: ORIGINS },
      read: () => open("error").map(({ origin, n }) => [[origin], n]),
    },
    {
      name: "parked_tasks",
      help: "Open errors whose retrieval was given up.",
      labels: {},
      read: () => open("error").map(({ parked, n }) => [[], parked * n]),
    },
    {
      name: "backlog_instances",
      help: "Instances found and not yet judged.",
      labels: { lane: JUDGING_LANES },
      read: () => judging().map(({ lane, n }) => [[lane], n]),
    },
    {
      name: "live_backlog_instances",
      help: "The part of the backlog that is not backfill.",
      labels: {},
      read: () => judging().map(({ origin, n }) => [[], origin === "live" ? n : 0]),
    },
    {
      name: "write_backs_pending",
      help: "Write-backs that are not yet done.",
      labels: { kind: WRITE_KINDS },
      read: () =>
        tasks
          .counts()
          .filter(({ kind }) => WRITE_KINDS.includes(kind))
          .map(({ kind, n }) => [[kind], n]),
    },
    {
      name: "write_backs_failing",
      help: "Pending write-backs that a working archive has refused.",
      labels: {},
      read: () => [[[], tasks.failing(WRITE_KINDS)]],
    },
  ];
}
