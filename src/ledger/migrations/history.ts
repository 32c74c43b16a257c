// Adds the history of results, and the instances that are read again.
export const HISTORY = `
  -- What has happened to each result, oldest first.
  CREATE TABLE history (
    key TEXT NOT NULL,
    at INTEGER NOT NULL,
    event TEXT NOT NULL,                 -- judged, deleted or returned
    verdict TEXT,
    rules TEXT                           -- the rules behind the verdict, as a JSON array
  );
  CREATE INDEX history_by_key ON history (key);
  INSERT INTO history
    SELECT key, checked_at, 'judged', verdict,
      (SELECT json_group_array(DISTINCT json_extract(value, '$.rule')) FROM json_each(report, '$.findings')
        WHERE json_extract(value, '$.severity') != 'info')
    FROM results JOIN reports ON result_id = id ORDER BY id;
  INSERT INTO history SELECT key, deleted_at, 'deleted', NULL, NULL FROM results WHERE deleted_at IS NOT NULL;

  -- Instances that are read again in turn, because their archive does not tell of overwrites.
  CREATE TABLE rereads (
    key TEXT PRIMARY KEY,
    ref TEXT NOT NULL,
    rules TEXT,                          -- a hash of the rule settings at the last reading, if known
    read_at INTEGER NOT NULL
  );
  CREATE INDEX rereads_by_time ON rereads (read_at);
  INSERT INTO rereads SELECT key, ref, NULL, checked_at FROM results JOIN reports ON result_id = id
    WHERE json_extract(ref, '$.version') = '' AND deleted_at IS NULL;
  `;
