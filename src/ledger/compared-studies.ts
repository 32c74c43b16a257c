// What each comparison has used, so that a change there leads back to the registrations concerned.
import type { StudyRef } from "../archive/study-index";
import type { ComparedStudy } from "../queue/compare-messages";
import type { Database } from "./database";

export interface UsedStudy extends ComparedStudy {
  /** The study holds the patient's registrations, is another of the patient's, or is another patient's. */
  role: "registrations" | "patient" | "other";
  hasFindings: boolean;
}

const STUDY = "study_key AS studyKey, study_uid AS studyUid";
const LEADS_OF_PATIENT = `SELECT lead_key FROM compared_studies
  WHERE role != 'other' AND study_key IN (SELECT value FROM json_each(?))`;

export class ComparedStudies {
  constructor(private readonly db: Database) {}

  /** The first study with registrations becomes the lead. Without one, nothing is kept. */
  add(studies: UsedStudy[], awaited: string[]): void {
    const lead = studies.find(({ role }) => role === "registrations")?.studyKey;
    if (!lead) return;
    for (const { studyKey, studyUid, version, role, hasFindings } of studies) {
      const sql = "REPLACE INTO compared_studies VALUES (?, ?, ?, ?, ?, ?, ?)";
      this.db.run(sql, studyKey, lead, studyUid, version, role, Number(hasFindings), Date.now());
    }
    for (const uid of awaited) this.db.run("REPLACE INTO awaited_uids VALUES (?, ?)", uid, lead);
  }

  /** Forgets the comparisons of the patient who has these studies. Gives their studies with registrations. */
  removeOfPatient(keys: string[]): StudyRef[] {
    const list = JSON.stringify(keys);
    const theirs = `lead_key IN (${LEADS_OF_PATIENT})`;
    const studies = this.db.all<StudyRef>(
      `SELECT ${STUDY} FROM compared_studies WHERE ${theirs} AND role = 'registrations'`,
      list,
    );
    this.db.run(`DELETE FROM awaited_uids WHERE ${theirs}`, list);
    this.db.run(`DELETE FROM compared_studies WHERE ${theirs}`, list);
    return studies;
  }

  isUnchanged({ studyKey, version }: ComparedStudy): boolean {
    return (
      this.db.get(
        "SELECT 1 FROM compared_studies WHERE study_key = ? AND version = ?",
        studyKey,
        version,
      ) !== undefined
    );
  }

  /** The leads of other patients' comparisons that have used this study. */
  leadsUsing(studyKey: string): StudyRef[] {
    return this.leads(
      "SELECT lead_key FROM compared_studies WHERE study_key = ? AND role = 'other'",
      studyKey,
    );
  }

  leadsAwaiting(uids: string[]): StudyRef[] {
    return this.leads(
      "SELECT lead_key FROM awaited_uids WHERE uid IN (SELECT value FROM json_each(?))",
      JSON.stringify(uids),
    );
  }

  /** The studies that were checked longest ago, and not since `before`. They go to the end of the line. */
  takeOldest(hasFindings: boolean, limit: number, before: number): ComparedStudy[] {
    const studies = this.db.all<ComparedStudy>(
      `SELECT ${STUDY}, version FROM compared_studies WHERE has_findings = ? AND checked_at < ?
       ORDER BY checked_at LIMIT ?`,
      Number(hasFindings),
      before,
      limit,
    );
    for (const { studyKey } of studies)
      this.db.run(
        "UPDATE compared_studies SET checked_at = ? WHERE study_key = ?",
        Date.now(),
        studyKey,
      );
    return studies;
  }

  private leads(keys: string, value: string): StudyRef[] {
    return this.db.all(
      `SELECT ${STUDY} FROM compared_studies WHERE lead_key IN (${keys}) AND study_key = lead_key`,
      value,
    );
  }
}
