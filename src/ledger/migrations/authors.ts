// Adds who made each acknowledgement, and the undoing of one.
export const AUTHORS = `
  ALTER TABLE acknowledgements ADD COLUMN undoes INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE acknowledgements ADD COLUMN author TEXT;
  ALTER TABLE acknowledgements ADD COLUMN author_source TEXT; -- proxy, basic or body
  -- Where a copy has inherited the acknowledgement: when it was first made.
  ALTER TABLE acknowledgements ADD COLUMN original_at INTEGER;
  `;
