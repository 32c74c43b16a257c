// Lets one task stand for many instances.
export const SERIES = `
  ALTER TABLE tasks ADD COLUMN instances INTEGER NOT NULL DEFAULT 1;
  ALTER TABLE task_counts ADD COLUMN instances INTEGER NOT NULL DEFAULT 0;
  UPDATE task_counts SET instances = n;

  DROP TRIGGER task_added;
  DROP TRIGGER task_removed;
  DROP TRIGGER task_moved;
  CREATE TRIGGER task_added AFTER INSERT ON tasks BEGIN
    INSERT INTO task_counts VALUES (new.kind, new.lane, new.origin, 1, new.instances)
      ON CONFLICT (kind, lane, origin) DO UPDATE SET n = n + 1, instances = instances + new.instances;
  END;
  CREATE TRIGGER task_removed AFTER DELETE ON tasks BEGIN
    UPDATE task_counts SET n = n - 1, instances = instances - old.instances
      WHERE kind = old.kind AND lane = old.lane AND origin = old.origin;
  END;
  CREATE TRIGGER task_moved AFTER UPDATE OF lane, origin, instances ON tasks BEGIN
    UPDATE task_counts SET n = n - 1, instances = instances - old.instances
      WHERE kind = old.kind AND lane = old.lane AND origin = old.origin;
    INSERT INTO task_counts VALUES (new.kind, new.lane, new.origin, 1, new.instances)
      ON CONFLICT (kind, lane, origin) DO UPDATE SET n = n + 1, instances = instances + new.instances;
  END;
  `;
