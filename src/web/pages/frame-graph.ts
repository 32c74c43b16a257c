// Draws a report's graph of frames. Each frame has a row, and so has each arrow, so no labels collide.
import {
  GRAPH_CUT,
  GRAPH_KEY,
  arrowText,
  frameLines,
  frameName,
  frameText,
  motionText,
} from "../../render/graph-labels";
import type { FrameGraph, GraphArrow, GraphFrame } from "../../report/comparison";
import { count } from "../../support/text";
import { html } from "./html";
import type { Html } from "./html";

// In pixels.
const BOX_WIDTH = 230;
const LABEL_WIDTH = 310;
const LINE = 18;
const PORT = 20;
const PADDING = 8;
const GAP = 10;
const LANE = 14;
const HEAD = 9;

interface Row {
  frame: GraphFrame;
  top: number;
  height: number;
}

/** An arrow leaves its moving frame at one height, runs along a lane, and enters at another. */
interface Route {
  arrow: GraphArrow;
  start: number;
  end: number;
  lane: number;
}

const span = ({ start, end }: Route): number => Math.abs(start - end);

/** Short arrows take the inner lanes, and share a lane where they do not meet. */
function assignLanes(routes: Route[]): number {
  const lanes: Route[][] = [];
  const meet = (a: Route, b: Route): boolean =>
    Math.min(a.start, a.end) <= Math.max(b.start, b.end) &&
    Math.min(b.start, b.end) <= Math.max(a.start, a.end);
  for (const route of routes.toSorted((a, b) => span(a) - span(b))) {
    const free = lanes.findIndex((lane) => !lane.some((other) => meet(route, other)));
    route.lane = free < 0 ? lanes.length : free;
    (lanes[route.lane] ??= []).push(route);
  }
  return lanes.length;
}

function layOut({ frames, arrows }: FrameGraph): { rows: Row[]; routes: Route[]; height: number } {
  const routes = arrows.map((arrow) => ({ arrow, start: 0, end: 0, lane: 0 }));
  let top = 1;
  const rows = frames.map((frame, position) => {
    const leaving = routes.filter(({ arrow }) => arrow.from === position);
    const entering = routes.filter(({ arrow }) => arrow.to === position);
    // Arrows that enter a frame share one head. Each that leaves has its own line for its label.
    const ports = leaving.length + Math.min(1, entering.length);
    const height = 2 * PADDING + Math.max(LINE * (1 + frameLines(frame).length), PORT * ports);
    const port = (i: number): number => top + height / 2 + PORT * (i - (ports - 1) / 2);
    leaving.forEach((route, i) => (route.start = port(i)));
    for (const route of entering) route.end = port(ports - 1);
    const row = { frame, top, height };
    top += height + GAP;
    return row;
  });
  return { rows, routes, height: top - GAP + 1 };
}

function drawFrame({ frame, top, height }: Row, position: number): Html {
  const lines = frameLines(frame);
  const first = top + (height - LINE * (1 + lines.length)) / 2 + LINE - 4;
  return html`<g class="frame${frame.series.length === 0 && " frame-empty"}">
    <title>${frameText(frame, position)}</title>
    <rect x="1" y="${top}" width="${BOX_WIDTH - 1}" height="${height}" rx="6" />
    <text class="frame-name" x="12" y="${first}">${frameName(position)}</text>
    ${lines.map((line, i) => html`<text x="12" y="${first + LINE * (i + 1)}">${line}</text>`)}
  </g>`;
}

function isSuspect({ suspect, kind }: GraphArrow): boolean {
  return suspect.length > 0 || kind === "unusable";
}

function drawArrow({ arrow, start, end, lane }: Route): Html {
  const turn = BOX_WIDTH + LABEL_WIDTH + LANE * lane;
  const tip = BOX_WIDTH + 2;
  const label = `${isSuspect(arrow) ? "Suspect: " : ""}${motionText(arrow, "°")}, to ${frameName(arrow.to).toLowerCase()}`;
  return html`<g class="arrow${arrow.own && " arrow-own"}${isSuspect(arrow) && " arrow-suspect"}">
    <title>${arrowText(arrow)}</title>
    <path d="M${BOX_WIDTH} ${start}H${turn}V${end}H${tip + HEAD}" />
    <polygon points="${tip},${end} ${tip + HEAD + 2},${end - 5} ${tip + HEAD + 2},${end + 5}" />
    <text x="${BOX_WIDTH + PADDING}" y="${start - 5}">${label}</text>
  </g>`;
}

export function frameGraph(graph: FrameGraph): Html {
  const { frames, arrows, cut } = graph;
  if (frames.length === 0) return html``;
  const { rows, routes, height } = layOut(graph);
  const width = BOX_WIDTH + LABEL_WIDTH + LANE * assignLanes(routes);
  const summary = `${count(frames.length, "frame")} and ${count(arrows.length, "arrow")}, ${arrows.filter(isSuspect).length} of them suspect. The list below says the same in words.`;
  // Those that matter most are drawn last, and so on top.
  const weight = ({ arrow }: Route): number => Number(arrow.own) + 2 * Number(isSuspect(arrow));
  return html`<figure class="frame-graph">
    <div class="frame-graph-view" tabindex="0" role="group" aria-label="Graph of frames">
      <svg
        role="img"
        aria-label="${summary}"
        width="${width}"
        height="${height}"
        viewBox="0 0 ${width} ${height}"
      >
        ${rows.map(drawFrame)} ${routes.toSorted((a, b) => weight(a) - weight(b)).map(drawArrow)}
      </svg>
    </div>
    <details>
      <summary>The graph as a list</summary>
      <ul>
        ${[...frames.map(frameText), ...arrows.map(arrowText)].map((line) => html`<li>${line}</li>`)}
      </ul>
    </details>
    <figcaption>
      ${GRAPH_KEY} This registration is drawn thick, and a suspect one is dashed.
      ${cut && GRAPH_CUT}
    </figcaption>
  </figure>`;
}
