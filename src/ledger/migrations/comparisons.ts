// Adds what comparisons and changes of the rules need. Studies are named by their own keys, never by a patient.
export const COMPARISONS = `
  -- Studies that have changed, and wait to be quiet before their patient's registrations are compared.
  CREATE TABLE wanted_comparisons (
    study_key TEXT PRIMARY KEY,
    study_uid TEXT NOT NULL,
    origin TEXT NOT NULL,
    due_at INTEGER NOT NULL
  ) WITHOUT ROWID;
  CREATE INDEX wanted_comparisons_by_turn ON wanted_comparisons (origin, due_at);

  -- The studies that each comparison has used. A comparison is named by one of its studies, the lead.
  CREATE TABLE compared_studies (
    study_key TEXT NOT NULL,
    lead_key TEXT NOT NULL,
    study_uid TEXT NOT NULL,
    version TEXT NOT NULL,
    role TEXT NOT NULL,                  -- registrations, patient or other
    has_findings INTEGER NOT NULL,       -- a finding rests on this study
    checked_at INTEGER NOT NULL,
    PRIMARY KEY (study_key, lead_key)
  ) WITHOUT ROWID;
  CREATE INDEX compared_studies_by_lead ON compared_studies (lead_key);
  CREATE INDEX compared_studies_by_turn ON compared_studies (has_findings, checked_at);

  -- UIDs that a registration refers to, and that were not in the archive.
  CREATE TABLE awaited_uids (uid TEXT, lead_key TEXT, PRIMARY KEY (uid, lead_key)) WITHOUT ROWID;
  CREATE INDEX awaited_uids_by_lead ON awaited_uids (lead_key);

  -- For each registration, a hash of the matrices and series that its image check has read or will read.
  CREATE TABLE image_inputs (key TEXT PRIMARY KEY, inputs TEXT NOT NULL) WITHOUT ROWID;

  -- Results from before the latest change of the rules, until all that it causes is done.
  CREATE TABLE outdated_results (key TEXT PRIMARY KEY, queued INTEGER NOT NULL) WITHOUT ROWID;
  CREATE INDEX outdated_results_waiting ON outdated_results (queued) WHERE queued = 0;
  `;
