// Notes whether `seen` has keys of the first form. A hash cannot be turned into the new form here,
// so each key is changed when its instance is next seen.
export const SEEN_KEYS = `
  INSERT INTO state SELECT 'seen.scattered', 'true' FROM seen LIMIT 1;
  `;
