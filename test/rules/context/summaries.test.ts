// The summaries of images and series that a comparison uses.
import { readBytes, readJson } from "../../../src/dicom/read";
import { SELECTION } from "../../../src/rules/attributes";
import { AtHand } from "../../../src/rules/context/at-hand";
import { contentsOf } from "../../../src/rules/context/frame-contents";
import { imageHeaderOf } from "../../../src/rules/context/image-header";
import { CONTEXT_SELECTION } from "../../../src/rules/context/selection";
import { isVolume, seriesFromSample, sliceCount } from "../../../src/rules/context/series";
import { seriesPairsOf } from "../../../src/rules/context/series-pairs";
import { judge } from "../../../src/rules/judge";
import { ENCODINGS } from "../../support/arbitraries";
import { encode, toJson } from "../../support/dicom";
import { SOUND, rigid, uid, uidOf } from "../../support/objects";
import { seeded } from "../../support/random";
import { enhanced, gather, read, register, scan, tomography } from "../../support/scene";

const posed = scan({ pose: SOUND, slices: 6 });
const forms = [posed, enhanced(posed), tomography(posed)];
const near = (values) => values.map((value) => expect.closeTo(value, 2));

test("every encoding gives the same header", () => {
  for (const [image] of forms.map(({ images }) => images)) {
    const header = imageHeaderOf(read(image));
    expect(header.planes).not.toEqual([]);
    for (const encoding of ENCODINGS) expect(imageHeaderOf(read(image, encoding))).toEqual(header);
    expect(imageHeaderOf(readJson(toJson(image, true), CONTEXT_SELECTION) as never)).toEqual(
      header,
    );
  }
});

test("classic, enhanced and NM images give one box, and a copy adds no slice", () => {
  for (const form of forms) {
    const { series } = gather([form, form]);
    expect(series.map(sliceCount)).toEqual([6]);
    expect(contentsOf(series).centre).toEqual(near([12.5, -30, 105]));
  }
});

test("an image of 10,000 frames is read whole", () => {
  const [image] = enhanced(scan({ slices: 10_000 })).images;
  const root = read(image);
  expect(judge(root, "", {}).verdict).toBe("no_matrix");
  expect(imageHeaderOf(root)).toMatchObject({ extentKnown: true, planes: { length: 10_000 } });
});

test("the wider selection changes no report, even of a damaged file", () => {
  const random = seeded(7);
  for (const object of [register(posed, scan()), ...forms.map(({ images }) => images[0])]) {
    for (let round = 0; round < 100; round++) {
      const whole = encode(object, ENCODINGS[random(ENCODINGS.length)]);
      const bytes = round % 4 ? whole : whole.subarray(0, random(whole.length));
      if (round % 4 > 1) bytes[random(bytes.length)] = random(256);
      const reports = (selection) => readBytes(bytes, selection).map((one) => judge(one, "", {}));
      expect(reports(CONTEXT_SELECTION)).toEqual(reports(SELECTION));
    }
  }
});

describe("a series from a few of its headers", () => {
  const headers = posed.images.map((image) => imageHeaderOf(read(image)));
  const index = { sopInstanceUids: posed.images.map(uidOf), extentKnown: true };

  test.each([
    ["its two ends", [headers[0], headers[5]], undefined],
    ["any header and the positions", [headers[2]], posed.positions],
  ])("is whole, given %s", (_, sample, positions) => {
    const series = seriesFromSample(sample, { ...index, positions });
    expect(series.map((one) => [isVolume(one), sliceCount(one), one.extentKnown])).toEqual([
      [true, 6, true],
    ]);
    expect(contentsOf(series).centre).toEqual(near([12.5, -30, 105]));
  });

  test("keeps the caller's doubt, and guesses nothing where the headers disagree", () => {
    expect(seriesFromSample(headers, { ...index, extentKnown: false })[0].extentKnown).toBe(false);
    const mixed = seriesFromSample([headers[0], { ...headers[5], patientId: "other" }], index);
    expect(mixed.map((one) => [sliceCount(one), one.extentKnown])).toEqual([
      [1, false],
      [1, false],
    ]);
  });
});

test("a registration's summary has what it refers to", () => {
  const series = (n) => [
    0x00081115,
    "SQ",
    [
      [
        [0x0008114a, "SQ", [[[0x00081155, "UI", `2.25.${n}1`]]]],
        [0x0020000e, "UI", `2.25.${n}`],
      ],
    ],
  ];
  const extra = [series(1), [0x00081200, "SQ", [[series(2), [0x0020000d, "UI", "2.25.3"]]]]];
  const fixed = { ...scan(), images: [] };
  const [{ references }] = gather([register(posed, fixed, undefined, { extra })]).registrations;
  expect(references).toEqual({
    studies: [fixed.study, "2.25.3"],
    series: ["2.25.1", "2.25.2"],
    images: [...posed.images.map(uidOf), "2.25.11", "2.25.21"],
  });
});

test("a link's series are the listed ones, or else the largest", () => {
  const small = scan();
  const large = [small, posed].map(({ frame }) => scan({ frame, sizeMm: 300 }));
  const object = register(posed, { ...small, images: [] });
  const { registrations, series } = gather([small, posed, ...large, object]);
  expect(seriesPairsOf(registrations[0], new AtHand(registrations, series))).toMatchObject([
    { moving: { seriesInstanceUid: posed.series }, fixed: { seriesInstanceUid: large[0].series } },
  ]);
});

test("a scout in three planes is not chosen for its size", () => {
  const [own, series] = [scan(), uid()];
  const scouts = [
    [0, 0, 0],
    [90, 0, 0],
    [0, 90, 0],
  ].map((angles) =>
    scan({
      frame: own.frame,
      study: own.study,
      series,
      sizeMm: 400,
      pose: rigid(angles, [0, 0, 0]),
    }),
  );
  const gathered = gather([own, ...scouts, posed, register(posed, { ...own, images: [] })]);
  const { registrations } = gathered;
  const [{ fixed }] = seriesPairsOf(registrations[0], new AtHand(registrations, gathered.series));
  expect(fixed.seriesInstanceUid).toBe(own.series);
});
