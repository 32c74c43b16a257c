// Words the message on new failures and suspect registrations.
// A finding's own message quotes values from the file, so only the ids of its rules go out.
import { isUid } from "../dicom/values";
import { faultyRules } from "../report/report";
import type { Report } from "../report/report";
import { isSuspect } from "../report/suspect";
import { relaxedRules } from "../rules/relaxed-rules";
import { count, grouped } from "../support/text";
import type { Content } from "./message";
import { plainText, plainUid, withoutAddresses } from "./plain-text";

/** Standard Webhooks advises a body under 20 kB. */
export const MOST_LISTED = 20;
/** Discord takes 2,000 characters in all. */
const LONGEST_LIST_TEXT = 1100;

interface Listed extends Pick<Report, "verdict" | "manufacturer" | "model" | "softwareVersion"> {
  sopInstanceUid: string;
  seriesInstanceUid: string;
  studyInstanceUid: string;
  suspect: boolean;
  rules: string[];
}

export function isWorthTelling(report: Report): boolean {
  return report.verdict === "fail" || (report.verdict === "warn" && isSuspect(report));
}

function listed(report: Report): Listed {
  return {
    sopInstanceUid: plainUid(report.sopInstanceUid),
    seriesInstanceUid: plainUid(report.seriesInstanceUid),
    studyInstanceUid: plainUid(report.studyInstanceUid),
    verdict: report.verdict,
    suspect: isSuspect(report),
    rules: faultyRules(report),
    manufacturer: plainText(report.manufacturer),
    model: plainText(report.model),
    softwareVersion: plainText(report.softwareVersion),
  };
}

function describe(result: Listed): string {
  const { verdict, sopInstanceUid, rules, manufacturer, model, softwareVersion } = result;
  // The v keeps a version of four numbers from being taken for an IP address.
  const version = softwareVersion.replace(/^(?=\d)/, "v");
  const software = [manufacturer, model, version].filter(Boolean).join(" ");
  const what = verdict === "fail" ? "fails" : "is suspect";
  const maker = software && ` It was made by ${software}.`;
  return `Instance ${sopInstanceUid || "without a UID"} ${what} (${rules.join(", ")}).${maker}`;
}

function listText(results: Listed[], total: number): string[] {
  let length = 0;
  const lines = results
    .map((result) => withoutAddresses(describe(result)))
    .filter((line) => (length += line.length) <= LONGEST_LIST_TEXT);
  const more = total - lines.length;
  return more > 0 ? [...lines, `The page lists these and ${grouped(more)} more.`] : lines;
}

/** Undefined if none of the reports is worth telling. */
export function resultsContent(reports: Iterable<Report>): Content | undefined {
  const results: Listed[] = [];
  const relaxed = new Set<string>();
  let [failures, suspects, lastUid] = [0, 0, ""];
  for (const report of reports) {
    if (!isWorthTelling(report)) continue;
    if (report.verdict === "fail") failures++;
    else suspects++;
    if (results.length < MOST_LISTED) results.push(listed(report));
    for (const rule of relaxedRules(report.ruleSet)) relaxed.add(rule);
    lastUid = report.sopInstanceUid;
  }
  const total = failures + suspects;
  if (total === 0) return undefined;
  const counts = [
    failures > 0 && count(failures, "new failure"),
    suspects > 0 && count(suspects, "new suspect registration"),
  ];
  const linksToOne = total === 1 && isUid(lastUid);
  return {
    event: "results.opened",
    headline: counts.filter(Boolean).join(" and "),
    paragraphs: listText(results, total),
    path: linksToOne ? `result?uid=${lastUid}` : "results?state=open",
    relaxed: [...relaxed],
    data: { count: total, failures, suspects, results },
  };
}
