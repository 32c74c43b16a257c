// The overlay, read back from its PNG.
import { crc32, inflateSync } from "node:zlib";
import { invert } from "../../src/geometry/matrix4";
import { compareVolumes } from "../../src/imaging/compare";
import { segmentsOf } from "../../src/imaging/font";
import { drawPlane, drawSheet } from "../../src/imaging/picture";
import { SLIPS } from "../../src/imaging/slips";
import { IDENTITY, rigid } from "../support/objects";
import { phantomSeries } from "../support/phantom";
import { volumeOf } from "../support/volumes";

function decode({ png }) {
  const chunks = {};
  for (let at = 8; at < png.length; at += 12 + png.readUInt32BE(at)) {
    const body = png.subarray(at + 4, at + 8 + png.readUInt32BE(at));
    expect(png.readUInt32BE(at + 4 + body.length)).toBe(crc32(body));
    chunks[body.toString("latin1", 0, 4)] = body.subarray(4);
  }
  const [width, height] = [chunks.IHDR.readUInt32BE(0), chunks.IHDR.readUInt32BE(4)];
  const rows = inflateSync(chunks.IDAT);
  const stride = 3 * width + 1;
  for (let at = stride; at < rows.length; at++) rows[at] += rows[at - stride];
  const colourAt = (x, y) => {
    const at = Math.round(y) * stride + 1 + 3 * Math.round(x);
    return [...rows.subarray(at, at + 3)];
  };
  return { width, height, colourAt };
}

/** The share of a part of the picture that is clearly green or magenta. */
function colouredShare({ height, colourAt }, left, right) {
  const coloured = [];
  for (let y = 0; y < height; y += 9) {
    for (let x = left; x < right; x += 9)
      coloured.push(Math.abs(colourAt(x, y)[0] - colourAt(x, y)[1]) > 80);
  }
  return coloured.filter(Boolean).length / coloured.length;
}

/** A bright cube of 40 mm in a field of 160 mm. */
const cubeAt = (centre, options = {}) => {
  const anatomy = (row, start, step) =>
    row.forEach((_, i) => {
      row[i] = 100 * centre.every((mm, axis) => Math.abs(start[axis] + i * step[axis] - mm) < 20);
    });
  return volumeOf(
    phantomSeries({ anatomy, noise: 0, size: [20, 20, 20], spacingMm: [8, 8, 8], ...options }),
  );
};

test.each([
  ["axial", 15, [0.75, 0.25], [0.25, 0.25]],
  ["coronal", 4, [0.75, 0.25], [0.25, 0.25]],
  ["sagittal", 15, [0.25, 0.25], [0.75, 0.25]],
])("%s: left, front and head are where the letters say", async (plane, slice, green, magenta) => {
  // The patient's left, front and head; stored feet first, which must not show.
  const fixed = await cubeAt([40, -40, 40], { orientation: [-1, 0, 0, 0, 1, 0] });
  const stored = rigid([0, 0, 0], plane === "sagittal" ? [40, 40, 40] : [-40, -40, 40]);
  const picture = drawPlane(
    { fixed, moving: await cubeAt([0, 0, 0]), stored },
    { plane, slice, matrix: "stored" },
  );
  const { width, height, colourAt } = decode(picture);
  expect([width, height]).toEqual([picture.width, picture.height]);
  expect(colourAt(green[0] * width, green[1] * height)).toEqual([0, 255, 0]);
  expect(colourAt(magenta[0] * width, magenta[1] * height)).toEqual([255, 0, 255]);
  expect(colourAt(0.75 * width, 0.75 * height)).toEqual([0, 0, 0]);
});

test("a plane starts at what both volumes show, and keeps to the slices that exist", async () => {
  const cube = await cubeAt([0, 0, 44], { size: [20, 24, 20] });
  const draw = (slice?) =>
    drawPlane(
      { fixed: cube, moving: cube, stored: IDENTITY },
      { plane: "axial", slice, matrix: "meant" },
    );
  expect(draw()).toMatchObject({
    slice: 15,
    positionMm: 44,
    sliceCounts: { axial: 20, coronal: 24, sagittal: 20 },
  });
  expect([-3, 99, NaN].map((slice) => draw(slice).slice)).toEqual([0, 19, 0]);
});

test("the sheet shows a slip in colour, and beside it the meant matrix in grey", async () => {
  const pose = rigid([5, -4, 9], [14, -12, 6]);
  const [fixed, moving] = [
    await volumeOf(phantomSeries()),
    await volumeOf(phantomSeries({ pose })),
  ];
  const sheetOf = (stored) =>
    decode(drawSheet({ fixed, moving, stored, comparison: compareVolumes(fixed, moving, stored) }));
  const slipped = sheetOf(invert(pose));
  expect(colouredShare(slipped, 0, slipped.width / 2)).toBeGreaterThan(0.15);
  expect(colouredShare(slipped, slipped.width / 2, slipped.width)).toBeLessThan(0.04);
  const sound = sheetOf(pose);
  expect(sound.width).toBeGreaterThan(2 * sound.height);
  expect(colouredShare(sound, 0, sound.width)).toBeLessThan(0.04);
});

test("the font has every character of a slip's name and of a number", () => {
  const characters = [...`${Object.keys(SLIPS).join("")}0123456789.,:`];
  expect(characters.filter((character) => segmentsOf(character).length === 0)).toEqual([]);
});
