// From slices to a coarse volume: geometry, pixel formats, the choice of a volume, and reasons.
import { transformPoint } from "../../src/geometry/matrix4";
import { volumeBuilder } from "../../src/imaging/volume-builder";
import { encode, toJson, valueOf } from "../support/dicom";
import { registration, rigid, uid } from "../support/objects";
import { enhanced, phantomSeries, withElements } from "../support/phantom";
import { seeded } from "../support/random";
import { build, fingerprint, streamOf, volumeOf } from "../support/volumes";

const PIXEL_DATA = 0x7fe00010;
/** Averaging and linear interpolation keep a ramp as it is, so every voxel has a known value. */
const rampAt = ([x, y, z]) => 3 * x - 5 * y + 7 * z;
const ramp = (row, start, step) =>
  row.forEach((_, i) => (row[i] = rampAt(start) + i * rampAt(step)));
const rampSeries = (options = {}) =>
  phantomSeries({ anatomy: ramp, noise: 0, size: [21, 18, 9], spacingMm: [1, 2, 4], ...options });
const flatSeries = (value, options = {}) =>
  rampSeries({ anatomy: (row) => row.fill(value), ...options });

/** In millimetres along the ramp's slope, for each voxel that is not NaN. */
function errorsOf({ size: [columns, rows], values, indexToPatient }, keep = (k) => k >= 0) {
  return [...values].flatMap((value, n) => {
    const index = [n % columns, Math.floor(n / columns) % rows, Math.floor(n / columns / rows)];
    if (Number.isNaN(value) || !keep(index[2])) return [];
    return Math.abs(value - rampAt(transformPoint(indexToPatient, index))) / Math.hypot(3, 5, 7);
  });
}
const worstError = (volume, keep?) => Math.max(...errorsOf(volume, keep));

function shuffled(items, seed) {
  const random = seeded(seed);
  const keyed = items.map((item) => [random(1e9), item]);
  return keyed.sort((a, b) => a[0] - b[0]).map(([, item]) => item);
}

/** Stores each value anew, in cells of the given type. */
function restored(slice, Cells, store, ...elements) {
  const values = new Int16Array(new Uint8Array(valueOf(slice, PIXEL_DATA)).buffer);
  const cells = Buffer.from(Cells.from(values, store).buffer);
  const bits = 8 * Cells.BYTES_PER_ELEMENT;
  return withElements(
    slice,
    [PIXEL_DATA, "OW", cells],
    ...format(bits, bits, bits - 1, 1),
    ...elements,
  );
}
const format = (...values) => values.map((value, i) => [0x00280100 + i, "US", [value]]);
const rescale = (intercept, slope) => [
  [0x00281052, "DS", String(intercept)],
  [0x00281053, "DS", String(slope)],
];

describe("geometry", () => {
  const oblique = rigid([20, -35, 50]);
  test.each([
    ["axial", {}],
    ["feet first", { orientation: [-1, 0, 0, 0, 1, 0] }],
    ["sagittal", { orientation: [0, 1, 0, 0, 0, -1] }],
    ["oblique", { orientation: [...oblique.slice(0, 3), ...oblique.slice(4, 7)] }],
    ["far from the origin", { centre: [-200, 300, 900] }],
    ["gantry tilt", { tilt: 0.4 }],
    ["thick slices", { spacingMm: [1, 2, 9] }],
    ["thin slices", { size: [21, 18, 41], spacingMm: [1, 2, 1] }],
    ["uneven spacing and tilt", { depthsMm: [-20, -18, -16, -14, -9, -4, 6, 16], tilt: -0.3 }],
  ])("%s: each voxel lies where its pixels lay, classic or enhanced", async (_, options) => {
    const slices = shuffled(rampSeries(options), 1);
    const volume = await volumeOf(slices);
    expect(volume.size.slice(0, 2)).toEqual([5, 9]);
    expect(errorsOf(volume)).toHaveLength(volume.values.length);
    // The outer planes average only the slices on their inner side.
    expect(worstError(volume, (k) => k > 0 && k < volume.size[2] - 1)).toBeLessThan(0.1);
    expect(worstError(volume)).toBeLessThan(1.1);
    expect(fingerprint(await volumeOf([enhanced(slices)]))).toEqual(fingerprint(volume));
  });

  test("a slice that is off to one side is moved into line", async () => {
    const slices = rampSeries();
    slices[4] = rampSeries({ centre: [6, -3, 0] })[4];
    expect(worstError(await volumeOf(slices))).toBeLessThan(0.1);
  });

  test("a wide gap is left empty", async () => {
    const volume = await volumeOf(rampSeries({ depthsMm: [0, 4, 8, 12, 52, 56, 60] }));
    expect(volume.size[2]).toBe(16);
    expect(errorsOf(volume)).toHaveLength(7 * 5 * 9);
  });

  test("an enhanced image split over two instances is one volume", async () => {
    const slices = rampSeries();
    const volume = await volumeOf([enhanced(slices.slice(4)), enhanced(slices.slice(0, 4))]);
    expect(fingerprint(volume)).toEqual(fingerprint(await volumeOf(slices)));
  });
});

// An even number of 16-bit columns is read two at a time.
describe.each([21, 22])("pixels in %i columns", (columns) => {
  const shape = { size: [columns, 18, 9] };
  test.each([
    [
      "unsigned with an intercept",
      Uint16Array,
      (v) => v + 40000,
      [...format(16, 16, 15, 0), ...rescale(-40000, 1)],
    ],
    [
      "12 signed bits under other bits",
      Uint16Array,
      (v) => (v & 0xfff) | 0x5000,
      format(16, 12, 11, 1),
    ],
    ["12 high bits", Int16Array, (v) => (v << 4) | 9, format(16, 12, 15, 1)],
    [
      "8 bits",
      Uint8Array,
      (v) => Math.round(v / 2) + 128,
      [...format(8, 8, 7, 0), ...rescale(-256, 2)],
    ],
    ["8 signed bits", Int8Array, (v) => Math.round(v / -2), rescale(0, -2)],
    ["32 signed bits", Int32Array, (v) => v * 1e6, rescale(0, 1e-6)],
    [
      "32 unsigned bits",
      Uint32Array,
      (v) => v + 4e9,
      [...format(32, 32, 31, 0), ...rescale(-4e9, 1)],
    ],
  ])("%s", async (_, Cells, store, elements) => {
    const slices = rampSeries(shape).map((slice) => restored(slice, Cells, store, ...elements));
    expect(worstError(await volumeOf(slices))).toBeLessThan(0.15);
  });

  test("each slice and each frame has its own rescale", async () => {
    const slices = rampSeries(shape).map((slice, k) =>
      restored(slice, Int16Array, (v) => (v - 10 * k) * (k + 1), ...rescale(10 * k, 1 / (k + 1))),
    );
    expect(worstError(await volumeOf(slices))).toBeLessThan(0.1);
    expect(worstError(await volumeOf([enhanced(slices)]))).toBeLessThan(0.1);
  });

  test.each([
    ["value", [-2000], () => -2000],
    ["range", [-2000, -2017], (n) => -2000 - (n % 18)],
  ])("the padding %s is left out of every mean", async (_, ends, padding) => {
    const elements = ends.map((end, i) => [
      0x00280120 + i,
      "SS",
      Buffer.from(Int16Array.of(end).buffer),
    ]);
    const store = (value, n) => (n % columns < 6 ? padding(n) : value);
    const slices = flatSeries(70, shape).map((slice) =>
      restored(slice, Int16Array, store, ...elements),
    );
    expect([...(await volumeOf(slices)).values.subarray(0, 5)]).toEqual([NaN, 70, 70, 70, 70]);
  });

  test.each(["explicit", "implicit", "deflated"])(
    "%s, wherever the chunks are cut",
    async (syntax) => {
      const slices = rampSeries({ size: [8, 6, 3], extra: [[0x00204000, "LT", "x".repeat(900)]] });
      const bytes = encode(enhanced(slices), { syntax });
      for (const chunkBytes of [1, 5, 7, 1000]) {
        const builder = volumeBuilder();
        await builder.add(streamOf(bytes, chunkBytes));
        expect(fingerprint(await builder.finish())).toEqual(fingerprint(await volumeOf(slices)));
      }
    },
  );
});

describe("one volume of several", () => {
  test("a localizer, a screenshot and a stray reformat are left out", async () => {
    const slices = rampSeries();
    const strays = [
      flatSeries(9, {
        extra: [[0x00080008, "CS", "ORIGINAL\\PRIMARY\\LOCALIZER"]],
        depthsMm: [1],
      })[0],
      flatSeries(9, { extra: [[0x00280002, "US", [3]]], depthsMm: [2] })[0],
      ...flatSeries(9, { orientation: [1, 0, 0, 0, 0, -1], depthsMm: [0, 4, 8] }),
    ];
    const volume = await volumeOf([...strays, ...slices]);
    expect(fingerprint(volume)).toEqual(fingerprint(await volumeOf(slices)));
  });

  test.each([
    ["echoes", "MR", (n) => [0x00180086, "IS", `${n}`], 1],
    ["time points", "MR", (n) => [0x00200100, "IS", `${n}`], 1],
    ["acquisitions", "CT", (n) => [0x00200012, "IS", `${n}`], 1],
    ["acquisition times", "CT", (n) => [0x00080032, "TM", `10150${n}.5`], 1],
    ["phase images", "MR", (n) => [0x00080008, "CS", `ORIGINAL\\PRIMARY\\${"PMP"[n - 1]}`], 2],
    ["dynamic PET", "PT", (n) => [0x00541300, "DS", `${n}000`], 3],
  ])("%s, in any order of arrival", async (_, modality, element, taken) => {
    const slices = [1, 2, 3].flatMap((n) => flatSeries(n, { modality, extra: [element(n)] }));
    for (const seed of [1, 2, 3]) {
      expect([...new Set((await volumeOf(shuffled(slices, seed))).values)]).toEqual([taken]);
    }
  });

  test("the time points of an enhanced image; a missing slice is not taken from another", async () => {
    const frames = [2, 1].flatMap((n) => flatSeries(n, { extra: [[0x00209128, "UL", [n]]] }));
    frames.splice(12, 1);
    expect([...new Set((await volumeOf([enhanced(shuffled(frames, 4))])).values)]).toEqual([1]);
  });

  test("a series beyond the memory limit is thinned out alike in any order", async () => {
    const slices = rampSeries({
      anatomy: (row, start) => row.fill(100 * start[2]),
      size: [256, 256, 200],
      spacingMm: [4, 4, 0.25],
    }).map((slice) => encode(slice));
    const volume = await volumeOf(slices);
    expect(fingerprint(await volumeOf(shuffled(slices, 5)))).toEqual(fingerprint(volume));
    const [, , z] = transformPoint(volume.indexToPatient, [0, 0, 5]);
    expect(Math.abs(volume.values[5 * 256 * 256] / 100 - z)).toBeLessThan(0.05);
  });
});

describe("reasons", () => {
  const slices = rampSeries();
  const withLast = (last) => [...slices.slice(0, -1), last];
  const changed = (...elements) => slices.map((slice) => withElements(slice, ...elements));
  test.each([
    ["no instance", [], /no greyscale image/],
    ["no image", [registration()], /no greyscale image/],
    ["no orientation", changed([0x00200037, "DS", "0\\0\\0\\0\\0\\0"]), /no greyscale image/],
    ["no spacing", changed([0x00280030, "DS", "0\\x"]), /no greyscale image/],
    ["two slices", slices.slice(0, 2), /has 2 parallel slices, and a volume needs 3/],
    ["one position", changed([0x00200032, "DS", "0\\0\\0"]), /has 1 parallel slice,/],
    ["a frame each", slices.map((s) => withElements(s, [0x00200052, "UI", uid()])), /1 parallel/],
    ["1 bit", changed(...format(1, 1, 0, 0)), /1 bits a pixel/],
    ["a huge frame", changed([0x00280010, "US", [65535]], [0x00280011, "US", [65535]]), /65535 by/],
    ["too few pixels", withLast(withElements(slices[8], [PIXEL_DATA, "OW", "ab"])), /cut short/],
    ["no pixels", withLast(slices[8].filter(([tag]) => tag !== PIXEL_DATA)), /no pixel data/],
    ["floats", changed([0x7fe00008, "OF", [1]]), /floating-point/],
    ["a cut in the frames", [encode(enhanced(slices)).subarray(0, -900)], /cut short/],
    ["a cut in the header", withLast(encode(slices[8]).subarray(0, 400)), /The data ends/],
    [
      "a cut in deflate",
      [encode(enhanced(slices), { syntax: "deflated" }).subarray(0, -200)],
      /could not be read/,
    ],
    ["other bytes", withLast(Buffer.from("no DICOM at all")), /Not DICOM/],
    ["JSON", withLast(Buffer.from(JSON.stringify(toJson(slices[8])))), /DICOM JSON/],
  ])("%s", async (_, instances, reason) => {
    expect(await build(instances)).toEqual({ reason: expect.stringMatching(reason) });
  });
});
