// The tables of ledger version 1. This is released, so it is never edited.
export const FIRST_TABLES = `
  -- Cursors and other single values, as JSON.
  CREATE TABLE state (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

  -- Every instance that was taken in, as hashes of its key and its version.
  CREATE TABLE seen (key TEXT PRIMARY KEY, version TEXT NOT NULL) WITHOUT ROWID;

  -- Studies and series whose content was listed through QIDO-RS, by a hash of their UIDs.
  CREATE TABLE listings (key TEXT PRIMARY KEY, count INTEGER, listed_at INTEGER NOT NULL) WITHOUT ROWID;

  CREATE TABLE tasks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,                  -- judge, tag, label or sr
    key TEXT NOT NULL,
    lane TEXT NOT NULL,
    origin TEXT NOT NULL,
    priority INTEGER NOT NULL,           -- lowest first
    ref TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    state TEXT NOT NULL DEFAULT 'ready', -- ready, alone, waiting, sent or started
    revision INTEGER NOT NULL DEFAULT 0, -- raised when the task is asked for again
    attempts INTEGER NOT NULL DEFAULT 0,
    crashes INTEGER NOT NULL DEFAULT 0,
    next_try INTEGER NOT NULL DEFAULT 0,
    UNIQUE (key, kind)
  );
  CREATE INDEX tasks_by_turn ON tasks (state, lane, priority);
  CREATE INDEX tasks_waiting ON tasks (next_try) WHERE state = 'waiting';
  CREATE INDEX tasks_retried ON tasks (kind, attempts) WHERE attempts > 0;

  -- Counting millions of tasks at each scrape would be slow.
  CREATE TABLE task_counts (
    kind TEXT, lane TEXT, origin TEXT, n INTEGER NOT NULL, PRIMARY KEY (kind, lane, origin)
  ) WITHOUT ROWID;
  CREATE TRIGGER task_added AFTER INSERT ON tasks BEGIN
    INSERT INTO task_counts VALUES (new.kind, new.lane, new.origin, 1)
      ON CONFLICT (kind, lane, origin) DO UPDATE SET n = n + 1;
  END;
  CREATE TRIGGER task_removed AFTER DELETE ON tasks BEGIN
    UPDATE task_counts SET n = n - 1 WHERE kind = old.kind AND lane = old.lane AND origin = old.origin;
  END;
  CREATE TRIGGER task_moved AFTER UPDATE OF lane, origin ON tasks BEGIN
    UPDATE task_counts SET n = n - 1 WHERE kind = old.kind AND lane = old.lane AND origin = old.origin;
    INSERT INTO task_counts VALUES (new.kind, new.lane, new.origin, 1)
      ON CONFLICT (kind, lane, origin) DO UPDATE SET n = n + 1;
  END;

  -- A new outcome replaces the row, so ids run in the order of checking.
  CREATE TABLE results (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    key TEXT NOT NULL UNIQUE,
    study_key TEXT NOT NULL,
    study_uid TEXT NOT NULL,
    series_uid TEXT NOT NULL,
    sop_uid TEXT NOT NULL,
    verdict TEXT NOT NULL,
    origin TEXT NOT NULL,
    manufacturer TEXT NOT NULL,
    model TEXT NOT NULL,
    software_version TEXT NOT NULL,
    checked_at INTEGER NOT NULL,
    acknowledged_at INTEGER,
    deleted_at INTEGER,
    parked INTEGER NOT NULL
  );
  CREATE INDEX results_by_study_key ON results (study_key, verdict);
  CREATE INDEX results_by_study ON results (study_uid);
  CREATE INDEX results_by_series ON results (series_uid);
  CREATE INDEX results_by_instance ON results (sop_uid);
  CREATE INDEX results_by_verdict ON results (verdict);
  CREATE INDEX results_by_maker ON results (manufacturer);
  CREATE INDEX results_by_time ON results (checked_at);
  CREATE INDEX results_open ON results (verdict, origin, parked)
    WHERE acknowledged_at IS NULL AND deleted_at IS NULL AND verdict != 'pass';

  -- The long values, apart so that filters read little.
  CREATE TABLE reports (
    result_id INTEGER PRIMARY KEY REFERENCES results ON DELETE CASCADE,
    signature TEXT NOT NULL,
    ref TEXT NOT NULL,
    report TEXT NOT NULL
  );
  CREATE TABLE result_rules (
    result_id INTEGER REFERENCES results ON DELETE CASCADE, rule TEXT, PRIMARY KEY (result_id, rule)
  ) WITHOUT ROWID;
  CREATE INDEX result_rules_by_rule ON result_rules (rule, result_id);

  -- Kept even when the failure reopens.
  CREATE TABLE acknowledgements (key TEXT NOT NULL, at INTEGER NOT NULL, note TEXT NOT NULL);
  CREATE INDEX acknowledgements_by_key ON acknowledgements (key);

  -- Running totals. The labels are a JSON array.
  CREATE TABLE totals (name TEXT, labels TEXT, n INTEGER NOT NULL, PRIMARY KEY (name, labels)) WITHOUT ROWID;
  `;
