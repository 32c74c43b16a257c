// Changes a result although its instance has not changed: after a comparison, or under new rules.
import type { Origin } from "../archive/feed";
import type { Finding, Report } from "../report/report";
import { haveSameMatrices, identityOf, signatureOf } from "../report/signature";
import { originOfCopy } from "./copies";
import type { LedgerListener } from "./events";
import type { Ledger } from "./ledger";
import type { StoredResult } from "./results";

export interface Revised {
  report: Report;
  origin: Origin;
}

type Stores = Pick<Ledger, "db" | "results" | "history" | "totals" | "outdated" | "copies">;

function findingKeys({ findings }: Report): string[] {
  return findings.map((finding) => identityOf(finding).join());
}

/** The same for a finding whose rule has been raised or lowered. */
function faultKey(finding: Finding): string {
  return identityOf({ ...finding, severity: "error" }).join();
}

/** Whether someone who has seen the earlier report already knows all that decides the new verdict. */
function bringsNothingNew(earlier: Report, report: Report): boolean {
  if (report.verdict === "error") return signatureOf(earlier) === signatureOf(report);
  const known = new Set(
    earlier.findings.filter(({ severity }) => severity !== "info").map(faultKey),
  );
  const deciding = report.findings.filter(
    ({ severity }) => severity === (report.verdict === "fail" ? "error" : "warning"),
  );
  const isWorse = report.verdict === "fail" && earlier.verdict !== "fail";
  return (
    !isWorse &&
    haveSameMatrices(earlier, report) &&
    deciding.every((one) => known.has(faultKey(one)))
  );
}

/** What a reader of a tag would miss, beside the findings. */
function coverageOf({ comparison }: Report): string {
  return comparison?.rules.join() ?? "";
}

/** True if the verdict, or a warning or an error, has changed. */
export function revise(
  stores: Stores,
  emit: LedgerListener,
  before: StoredResult,
  earlier: Report,
  report: Report,
): boolean {
  const { db, results, history, totals, outdated, copies } = stores;
  const { ref } = before;
  const { verdict } = report;
  const signature = signatureOf(report);
  const known = findingKeys(earlier);
  const event = {
    type: "judged",
    revised: true,
    ref,
    urgent: false,
    verdict,
    earlierVerdict: before.verdict,
    report,
  } as const;
  if (signature === before.signature && findingKeys(report).join() === known.join()) {
    const text = JSON.stringify(report);
    db.run(
      "UPDATE reports SET report = ? WHERE result_id = ? AND report != ?",
      text,
      before.id,
      text,
    );
    if (coverageOf(report) !== coverageOf(earlier))
      emit({ ...event, origin: before.origin, opened: false });
    return false;
  }
  const needsAttention = verdict !== "pass" && verdict !== "no_matrix";
  const isNew = needsAttention && !bringsNothingNew(earlier, report);
  const pagesAlready =
    before.verdict === "fail" && verdict === "fail" && before.acknowledgedAt === null;
  // Only live results page, so what new rules turn up in old data joins the backfill.
  const foundAs = isNew && !pagesAlready && outdated.has(ref.key) ? "backfill" : before.origin;
  const original = copies.originalOf(ref, report);
  const origin = originOfCopy(foundAs, original);
  results.put(report, {
    ref,
    origin,
    signature,
    acknowledgedAt: needsAttention && !isNew ? before.acknowledgedAt : null,
  });
  if (signature !== before.signature) history.add(ref.key, "judged", report);
  copies.inherit(ref, report, original);
  if (verdict !== before.verdict) {
    totals.countReplaced(before.verdict, before.origin, before.checkedAt);
    totals.countInstance(verdict, report.modality, origin);
  }
  totals.countReport({
    ...report,
    // The matrices and the earlier findings have been counted, and so has an earlier failure.
    verdict: verdict === before.verdict ? "pass" : verdict,
    matrices: earlier.matrices.length > 0 ? [] : report.matrices,
    findings: report.findings.filter((finding) => !known.includes(identityOf(finding).join())),
  });
  const opened = isNew && !pagesAlready && verdict !== "error" && !original;
  if (opened && verdict === "fail") totals.add("opened", [origin]);
  emit({ ...event, origin, opened, urgent: opened && origin === "live" });
  return signature !== before.signature;
}
