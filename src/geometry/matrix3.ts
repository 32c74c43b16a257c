// Vectors and 3×3 matrices.
export type Vector3 = readonly [number, number, number];
/** Three rows. */
export type Matrix3 = readonly [Vector3, Vector3, Vector3];
export type Axis = 0 | 1 | 2;

export function perAxis<T>(make: (axis: Axis) => T): [T, T, T] {
  return [make(0), make(1), make(2)];
}

export function dot(a: Vector3, b: Vector3): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function cross(a: Vector3, b: Vector3): Vector3 {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

export function norm(v: Vector3): number {
  return Math.hypot(v[0], v[1], v[2]);
}

export function build(cell: (row: Axis, column: Axis) => number): Matrix3 {
  return perAxis((row) => perAxis((column) => cell(row, column)));
}

export function transpose(a: Matrix3): Matrix3 {
  return build((row, column) => a[column][row]);
}

export function determinant(a: Matrix3): number {
  return dot(a[0], cross(a[1], a[2]));
}

export function rowLengths(a: Matrix3): Vector3 {
  return perAxis((row) => norm(a[row]));
}

/** Each row at length 1; a zero row stays zero. */
export function unitRows(a: Matrix3): Matrix3 {
  const lengths = rowLengths(a);
  return build((row, column) => a[row][column] / (lengths[row] || 1));
}

export function inverse(a: Matrix3): Matrix3 {
  // Unit columns keep the determinant from overflowing, whatever the scales.
  const columns = transpose(a);
  const lengths = rowLengths(columns);
  const [x, y, z] = unitRows(columns);
  const adjugate: Matrix3 = [cross(y, z), cross(z, x), cross(x, y)];
  const volume = dot(x, adjugate[0]);
  return build((row, column) => adjugate[row][column] / volume / lengths[row]);
}

/** The largest element of |A·Aᵀ − I|: 0 when the rows are orthonormal. */
export function rowGramError(a: Matrix3): number {
  const [x, y, z] = a;
  const errors = [dot(x, x) - 1, dot(y, y) - 1, dot(z, z) - 1, dot(x, y), dot(x, z), dot(y, z)];
  const largest = Math.max(...errors.map(Math.abs));
  return Number.isFinite(largest) ? largest : Number.MAX_VALUE;
}

/** The most that the matrix lengthens any vector: its largest singular value. */
export function spectralNorm(a: Matrix3): number {
  const size = Math.max(...rowLengths(a));
  if (size === 0) return 0;
  const scaled = build((row, column) => a[row][column] / size);
  const gram = build((row, column) => dot(scaled[row], scaled[column]));
  // The largest root of a symmetric matrix's characteristic cubic, in trigonometric form.
  const mean = (gram[0][0] + gram[1][1] + gram[2][2]) / 3;
  const centred = build((row, column) => gram[row][column] - (row === column ? mean : 0));
  const spread = norm(rowLengths(centred)) / Math.sqrt(6);
  if (spread < 1e-12) return size * Math.sqrt(mean);
  const cosine = Math.max(-1, Math.min(1, determinant(centred) / (2 * spread ** 3)));
  return size * Math.sqrt(mean + 2 * spread * Math.cos(Math.acos(cosine) / 3));
}

/** The orthogonal factor of the polar decomposition, by scaled Newton steps. Needs det A ≠ 0. */
export function polarFactor(a: Matrix3): Matrix3 {
  let current = a;
  for (let step = 0; step < 60 && rowGramError(current) > 1e-15; step++) {
    const from = current;
    const other = transpose(inverse(from));
    const gain = Math.sqrt(norm(rowLengths(other))) / Math.sqrt(norm(rowLengths(from)));
    current = build((row, column) => (gain * from[row][column] + other[row][column] / gain) / 2);
  }
  return current;
}
