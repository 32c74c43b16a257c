// An RGB surface with smooth text.
import { GLYPH, segmentsOf } from "./font";
import type { Segment } from "./font";
import { encodePng } from "./png";

export type Colour = readonly [red: number, green: number, blue: number];

export interface TextStyle {
  /** The height of a capital, in pixels. */
  size: number;
  colour: Colour;
  centred?: boolean;
  /** In black, for text on top of an image. */
  outlined?: boolean;
}

// Looked up once, as in volume.ts.
const { hypot, max, min } = Math;

/** Half the width of a stroke, as a share of the height of a capital. */
const STROKE_RADIUS = 0.07;
const OUTLINE_PIXELS = 1.2;
const BLACK: Colour = [0, 0, 0];

function distanceTo([x0, y0, x1, y1]: Segment, x: number, y: number): number {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1);
  const share = max(0, min(1, along));
  return hypot(x - x0 - share * dx, y - y0 - share * dy);
}

export class Canvas {
  private readonly rgb: Uint8ClampedArray;

  constructor(
    readonly width: number,
    readonly height: number,
    background: Colour,
  ) {
    this.rgb = new Uint8ClampedArray(3 * width * height);
    Buffer.from(this.rgb.buffer).fill(Buffer.from(background));
  }

  set(x: number, y: number, red: number, green: number, blue: number): void {
    const at = 3 * (y * this.width + x);
    this.rgb[at] = red;
    this.rgb[at + 1] = green;
    this.rgb[at + 2] = blue;
  }

  /** Writes from `x`, or about it if centred, with `y` at half height. Gives the x of the end. */
  write(text: string, x: number, y: number, style: TextStyle): number {
    const { size, colour, centred, outlined } = style;
    const scale = size / GLYPH.height;
    const width = scale * (GLYPH.advance * (text.length - 1) + GLYPH.width);
    let left = centred ? x - width / 2 : x;
    const top = y - size / 2;
    const margin = Math.ceil(STROKE_RADIUS * size + OUTLINE_PIXELS);
    for (const character of text) {
      const segments = segmentsOf(character);
      for (let j = Math.floor(top) - margin; j <= top + size + margin; j++) {
        for (let i = Math.floor(left) - margin; i <= left + scale * GLYPH.width + margin; i++) {
          const [u, v] = [(i - left) / scale, (j - top) / scale];
          const nearest = scale * min(...segments.map((segment) => distanceTo(segment, u, v)));
          const cover = STROKE_RADIUS * size + 0.5 - nearest;
          if (outlined) this.blend(i, j, BLACK, min(1, cover + OUTLINE_PIXELS));
          this.blend(i, j, colour, min(1, cover));
        }
      }
      left += scale * GLYPH.advance;
    }
    return left;
  }

  png(): Buffer {
    return encodePng(this.width, this.height, this.rgb);
  }

  private blend(x: number, y: number, colour: Colour, cover: number): void {
    if (cover <= 0 || x < 0 || y < 0 || x >= this.width || y >= this.height) return;
    colour.forEach((value, channel) => {
      const at = 3 * (y * this.width + x) + channel;
      this.rgb[at] = cover * value + (1 - cover) * (this.rgb[at] ?? 0);
    });
  }
}
