// Adds the results that people have yet to be told of, and the messages that have yet to be delivered.
export const OUTBOX = `
  -- Results that wait to be gathered into one message.
  CREATE TABLE untold (key TEXT PRIMARY KEY, at INTEGER NOT NULL) WITHOUT ROWID;

  CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    channel TEXT NOT NULL,               -- webhook or email; never an address, which may be a secret
    message TEXT NOT NULL                -- as JSON
  );
  `;
