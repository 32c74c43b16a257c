// Adds the groups and indexes that let any filter skip the results that it does not match.
export const RESULT_GROUPS = `
  -- Each combination of these values that a result has had. An archive has hundreds, not millions.
  CREATE TABLE result_groups (
    id INTEGER PRIMARY KEY,
    verdict TEXT NOT NULL,
    manufacturer TEXT NOT NULL,
    model TEXT NOT NULL,
    software_version TEXT NOT NULL,
    rules TEXT NOT NULL,                 -- the rules of its findings, as a sorted JSON array
    UNIQUE (verdict, manufacturer, model, software_version, rules)
  );
  ALTER TABLE results ADD COLUMN group_id INTEGER;
  -- The sum of 1 for acknowledged and 2 for deleted.
  ALTER TABLE results ADD COLUMN closure INTEGER
    GENERATED ALWAYS AS ((acknowledged_at IS NOT NULL) + 2 * (deleted_at IS NOT NULL)) VIRTUAL;

  CREATE TEMPORARY VIEW results_with_rules AS SELECT id, verdict, manufacturer, model, software_version,
    (SELECT json_group_array(rule ORDER BY rule) FROM result_rules WHERE result_id = id) AS rules FROM results;
  INSERT INTO result_groups (verdict, manufacturer, model, software_version, rules)
    SELECT DISTINCT verdict, manufacturer, model, software_version, rules FROM results_with_rules;
  UPDATE results SET group_id = (SELECT g.id FROM results_with_rules AS r
    JOIN result_groups AS g USING (verdict, manufacturer, model, software_version, rules) WHERE r.id = results.id);
  DROP VIEW results_with_rules;

  CREATE INDEX results_by_group ON results (group_id, origin, closure, id, checked_at);
  CREATE INDEX results_by_group_and_time ON results (group_id, origin, closure, checked_at);
  DROP INDEX results_by_maker;
  `;
