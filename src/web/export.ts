// The results as CSV, a step at a time. New columns go at the end, so that old ones keep their places.
import { setImmediate as yieldTurn } from "node:timers/promises";
import { batches } from "../archive/orthanc/listing";
import type { Watch } from "../coordinator/watch";
import type { Filter, Result } from "../ledger/search";
import { csvHeader, csvRows } from "../render/csv";
import type { Cell } from "../render/csv";
import { STEP } from "./actions";
import { PARALLEL_LOOKUPS, PATIENT_TAGS, PatientLookup } from "./patients";
import type { Patient } from "./patients";

const COLUMNS: Record<string, (result: Result) => Cell> = {
  origin: (r) => r.origin,
  checkedAt: (r) => r.checkedAt,
  acknowledgedAt: (r) => r.acknowledgement?.at,
  note: (r) => r.acknowledgement?.note,
  deletedAt: (r) => r.deletedAt,
  firstSeenAt: (r) => r.firstSeenAt,
  acknowledgedBy: (r) => r.acknowledgement?.by,
  acknowledgedBySource: (r) => r.acknowledgement?.bySource,
  acknowledgedByVerified: (r) => r.acknowledgement?.byVerified.toString(),
};
const PATIENT_FIELDS = Object.keys(PATIENT_TAGS) as (keyof Patient)[];
/** Makes Excel read the file as UTF-8. */
const BYTE_ORDER_MARK = "\ufeff";

function rowsOf(result: Result, patient?: Patient): string {
  const cells = Object.values(COLUMNS).map((cell) => cell(result));
  const last = patient ? [...PATIENT_FIELDS.map((field) => patient[field]), patient.problem] : [];
  return csvRows(result, [...cells, ...last]);
}

export async function* exportCsv(
  watch: Watch,
  filter: Filter,
  withPatients: boolean,
): AsyncGenerator<string> {
  const last = withPatients ? [...PATIENT_FIELDS, "patientProblem"] : [];
  yield BYTE_ORDER_MARK + csvHeader([...Object.keys(COLUMNS), ...last]);
  const lookup = withPatients ? new PatientLookup(watch) : undefined;
  try {
    for (let cursor: number | null | undefined; cursor !== null; await yieldTurn()) {
      const { results, refs, next } = watch.ledger.search.page(filter, STEP, cursor);
      for (const batch of batches([...results.entries()], lookup ? PARALLEL_LOOKUPS : STEP)) {
        const rows = batch.map(async ([i, result]) =>
          rowsOf(result, refs[i] && (await lookup?.find(refs[i], result))),
        );
        yield (await Promise.all(rows)).join("");
      }
      cursor = next;
    }
  } finally {
    lookup?.close();
  }
}
