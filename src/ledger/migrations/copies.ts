// Adds the instances that the archive has made from other instances.
export const COPIES = `
  CREATE TABLE copies (
    key TEXT PRIMARY KEY,
    original_key TEXT NOT NULL,
    inherited_for TEXT                   -- the copy's version and signature when it last inherited
  ) WITHOUT ROWID;
  CREATE INDEX copies_by_original ON copies (original_key);
  -- For the event 'inherited': the SOP Instance UID of the original.
  ALTER TABLE history ADD COLUMN copied_from TEXT;
  `;
