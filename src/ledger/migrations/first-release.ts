// Marks a ledger that matrixwatch 0.1 has used.
export const FIRST_RELEASE = `
  -- A ledger that was in use before this version has always had report attachments written.
  INSERT INTO state SELECT 'first-release', 'true' FROM state WHERE name = 'archive';
  `;
