// Distances, rotations and ways between frames.
import { boxGapMm, mapBox, stepped } from "../../src/geometry/boxes";
import { mappingDistanceMm } from "../../src/geometry/distance";
import { findWay } from "../../src/geometry/frame-ways";
import { dot, norm } from "../../src/geometry/matrix3";
import { compose, invert, transformPoint } from "../../src/geometry/matrix4";
import { totalRotation } from "../../src/geometry/rotation";
import { IDENTITY, MIRRORED, SHEARED, rigid, scaleColumns } from "../support/objects";
import { seeded } from "../support/random";
import { randomPose, shifted } from "../support/scene";

const random = seeded(11);

test("the distance between mappings is the RMS over the cube's corners", () => {
  const [a, centre] = [randomPose(random), [40, -300, 900]];
  const squares = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => {
    const corner = centre.map((value, axis) => value + ((bits >> axis) & 1 ? 100 : -100));
    return norm(stepped(transformPoint(a, corner), transformPoint(SHEARED, corner), -1)) ** 2;
  });
  const rms = Math.sqrt(squares.reduce((sum, square) => sum + square) / 8);
  expect(mappingDistanceMm(a, SHEARED, centre)).toBeCloseTo(rms, 6);
});

test.each([1e-5, 1, 90, 179.99999, 180])(
  "a turn of %d degrees is found, with its axis",
  (angle) => {
    const pose = randomPose(random);
    const turn = compose(invert(pose), rigid([0, 0, angle], [0, 0, 0]), pose);
    const { angleDegrees, axis } = totalRotation(scaleColumns(turn, [2, 1, 0.5]));
    const along = dot(axis, [pose[2], pose[6], pose[10]]);
    expect(angleDegrees).toBeCloseTo(angle, 8);
    expect(angle === 180 ? Math.abs(along) : along).toBeCloseTo(1, 8);
  },
);

test("the identity has no axis, and a mirror no rotation", () => {
  expect(totalRotation(IDENTITY)).toEqual({ angleDegrees: 0, axis: null });
  expect(totalRotation(MIRRORED)).toBeUndefined();
});

test("the gap between boxes equals that found by projecting from one to the other in turn", () => {
  const box = () => {
    const [x, y, z] = [0, 1, 2].map(() => 20 + random(700));
    const halfEdges = [
      [x, 0, 0],
      [0, y, 0],
      [0, 0, z],
    ];
    return mapBox(randomPose(random), { centre: [0, 0, 0], halfEdges });
  };
  const nearestIn = ({ centre, halfEdges }, point) =>
    halfEdges.reduce((sum, edge) => {
      const along = dot(stepped(point, centre, -1), edge) / dot(edge, edge);
      return stepped(sum, edge, Math.max(-1, Math.min(1, along)));
    }, centre);
  const gaps = Array.from({ length: 40 }, () => {
    const [a, b] = [box(), box()];
    let point = a.centre;
    for (let i = 0; i < 1000; i++) point = nearestIn(a, nearestIn(b, point));
    expect(boxGapMm(a, b)).toBeCloseTo(norm(stepped(point, nearestIn(b, point), -1)), 1);
    return boxGapMm(a, b);
  });
  expect(new Set(gaps.map(Math.sign))).toEqual(new Set([0, 1]));
});

describe("ways", () => {
  const edge = (from, to, mm = 0) => ({ from, to, matrix: shifted(mm) });
  const kind = (edges) => findWay(edges, "a", "z", { toleranceMm: 2 }).kind;

  test("a fault counts on any way between the frames, and nowhere else", () => {
    const around = [edge("a", "z"), edge("a", "b"), edge("b", "c"), edge("c", "z")];
    expect(kind([...around, edge("b", "c", 1)])).toBe("found");
    expect(kind([...around, edge("b", "c", 3)])).toBe("disagree");
    expect(kind([...around, edge("b", "x"), edge("x", "y"), edge("y", "b", 30)])).toBe("found");
    expect(kind([edge("a", "b"), edge("c", "z")])).toBe("none");
  });

  test("a graph with more ways than could ever be listed is answered", () => {
    const frames = ["a", ...Array.from({ length: 38 }, (_, i) => `${i}`), "z"];
    const edges = frames.flatMap((from, i) => frames.slice(0, i).map((to) => edge(from, to)));
    expect(kind(edges)).toBe("found");
    expect(kind(edges.with(400, { ...edges[400], matrix: shifted(9) }))).toBe("disagree");
  });
});
