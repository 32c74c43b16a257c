// A small font of capitals drawn with straight strokes, so that a picture needs no font file.

export const GLYPH = { width: 6, height: 9, advance: 8.5 };

/** Strokes are parted by spaces. Each pair of digits is a point: x to the right, y downwards. */
const ROUND = "20405163665849291806031120";
const BOWL = "090040516263544505";
const STROKES: Record<string, string> = {
  A: "093069 1656",
  B: "04445362514000094958675544",
  C: "625140201103061829495867",
  D: "003051636658390900",
  E: "60000969 0454",
  F: "600009 0454",
  G: "6251402011030618294958666535",
  H: "0009 6069 0464",
  I: "3039 1050 1959",
  J: "50574839291807",
  K: "0009 6006 2469",
  L: "000969",
  M: "0900366069",
  N: "09006960",
  O: ROUND,
  P: BOWL,
  Q: `${ROUND} 3669`,
  R: `${BOWL} 3569`,
  S: "62514020110213244556675849291807",
  T: "0060 3039",
  U: "0006182949586660",
  V: "003960",
  W: "0019335960",
  X: "0069 6009",
  Y: "003560 3539",
  Z: "00600969",
  0: "20405152575849291817121120",
  1: "123039 1959",
  2: "021120405162540969",
  3: "112040516253443444556758492918",
  4: "49400666",
  5: "6010144455666758492918",
  6: "50301204071829495867665544241506",
  7: "006029",
  8: "24131211204051525344241506071829495867665544",
  9: "19395765625140201102031425455463",
  ".": "3939",
  ",": "373829",
  ":": "3333 3838",
  "-": "1555",
  "(": "40222749",
  ")": "20424729",
};

export type Segment = readonly [x0: number, y0: number, x1: number, y1: number];

/** The strokes of a character; none for a space, or for one that the font lacks. */
export function segmentsOf(character: string): Segment[] {
  return (STROKES[character.toUpperCase()] ?? "").split(" ").flatMap((stroke) => {
    const digit = (at: number): number => Number(stroke[at]);
    return Array.from({ length: Math.max(0, stroke.length / 2 - 1) }, (_, n): Segment => {
      return [digit(2 * n), digit(2 * n + 1), digit(2 * n + 2), digit(2 * n + 3)];
    });
  });
}
