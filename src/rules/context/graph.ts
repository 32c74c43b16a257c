// Builds the small graph of frames that a report carries.
import { stepped } from "../../geometry/boxes";
import { norm } from "../../geometry/matrix3";
import { transformPoint } from "../../geometry/matrix4";
import { totalRotation } from "../../geometry/rotation";
import { connectionsOf, isLink, isSameObject } from "./at-hand";
import type { AtHand, Connection } from "./at-hand";
import type {
  ComparisonFinding,
  FrameGraph,
  GraphArrow,
  GraphFrame,
} from "../../report/comparison";
import { framesOf } from "./registration";
import type { RegistrationSummary } from "./registration";
import { labelOf, tenths } from "./wording";

export const GRAPH_LIMITS = {
  frames: 40,
  arrows: 60,
  arrowsInAPair: 6,
  seriesInAFrame: 2,
} as const;
/** How many of a pair's or a patient's registrations are looked through for the graph. */
const CANDIDATES = 256;

type Motion = Pick<GraphArrow, "kind" | "shiftMm" | "angleDegrees">;

/** Draws the graphs of registrations that have the same objects at hand. */
export class GraphBuilder {
  private readonly frames = new Map<string, GraphFrame>();
  private readonly drawn = new Map<Connection["item"], Motion & { suspect: string[] }>();
  private readonly ranked = new Map<Connection[], Connection[]>();

  constructor(
    private readonly atHand: AtHand,
    private readonly findingsOf: (registration: RegistrationSummary) => ComparisonFinding[],
  ) {}

  /** The registration's own frames come first, then the nearest, then the patient's others. */
  graphOf(registration: RegistrationSummary): FrameGraph {
    const graph: FrameGraph = { frames: [], arrows: [], cut: false };
    const places = new Map<string, number>();
    const enter = (...uids: string[]): boolean => {
      const fresh = uids.filter((uid) => !places.has(uid));
      if (places.size + fresh.length > GRAPH_LIMITS.frames) return !(graph.cut = true);
      for (const uid of fresh) places.set(uid, graph.frames.push(this.frameOf(uid)) - 1);
      return true;
    };
    const draw = (connection: Connection): boolean => {
      const { moving, fixed } = connection;
      if (graph.arrows.length >= GRAPH_LIMITS.arrows) return !(graph.cut = true);
      if (!enter(fixed, moving)) return false;
      graph.arrows.push({
        from: places.get(moving) ?? 0,
        to: places.get(fixed) ?? 0,
        sopInstanceUid: connection.registration.report.sopInstanceUid,
        path: connection.item.path,
        own: connection.registration === registration,
        ...this.factsOf(connection),
      });
      return true;
    };
    framesOf(registration).every((uid) => enter(uid));
    connectionsOf(registration).every(draw);

    const visited = new Set<string>();
    /** False once the graph is full. */
    const spread = (): boolean => {
      for (const frame of places.keys()) {
        if (visited.has(frame)) continue;
        visited.add(frame);
        for (const [neighbour, { connections }] of this.atHand.neighboursOf(frame)) {
          if (visited.has(neighbour)) continue;
          graph.cut ||= connections.length > GRAPH_LIMITS.arrowsInAPair;
          const others = this.suspectFirst(connections).filter(
            (one) => !isSameObject(one.registration, registration),
          );
          if (!others.every(draw)) return false;
        }
      }
      return true;
    };
    if (!spread()) return graph;
    const patients = this.atHand.registrationsOfPatient(registration.patientId);
    graph.cut ||= patients.length > CANDIDATES;
    for (const other of patients.slice(0, CANDIDATES)) {
      if (places.has(other.frameOfReferenceUid)) continue;
      if (!enter(...framesOf(other).slice(0, 2)) || !spread()) break;
    }
    return graph;
  }

  private suspectFirst(connections: Connection[]): Connection[] {
    let ranked = this.ranked.get(connections);
    if (!ranked) {
      const rank = (one: Connection): number => Number(this.factsOf(one).suspect.length === 0);
      ranked = connections
        .slice(0, CANDIDATES)
        .sort((a, b) => rank(a) - rank(b))
        .slice(0, GRAPH_LIMITS.arrowsInAPair);
      this.ranked.set(connections, ranked);
    }
    return ranked;
  }

  private frameOf(uid: string): GraphFrame {
    const { series } = this.atHand.frame(uid);
    const frame = this.frames.get(uid) ?? {
      uid,
      series: series.slice(0, GRAPH_LIMITS.seriesInAFrame).map(labelOf),
      seriesCount: series.length,
    };
    this.frames.set(uid, frame);
    return frame;
  }

  private factsOf(connection: Connection): Motion & { suspect: string[] } {
    const facts = this.drawn.get(connection.item) ?? {
      ...this.motionOf(connection),
      suspect: this.suspectRules(connection),
    };
    this.drawn.set(connection.item, facts);
    return facts;
  }

  private motionOf(connection: Connection): Motion {
    if (!isLink(connection))
      return { kind: connection.item.deformable ? "deformable" : "unusable" };
    const { centre } = this.atHand.frame(connection.moving);
    const shift = stepped(transformPoint(connection.movingToFixed, centre), centre, -1);
    const rotation = totalRotation(connection.movingToFixed);
    return {
      kind: "matrix",
      shiftMm: tenths(norm(shift)),
      ...(rotation && { angleDegrees: tenths(rotation.angleDegrees) }),
    };
  }

  /** A finding on the fixed frame, or on the whole object, falls on each of its arrows. */
  private suspectRules({ registration, item, fixed }: Connection): string[] {
    const concerns = (path: string): boolean =>
      path === item.path ||
      (registration.items.find((one) => one.path === path)?.frameOfReferenceUid ?? fixed) === fixed;
    const faults = this.findingsOf(registration).filter(
      ({ severity, path }) => severity !== "info" && concerns(path),
    );
    return [...new Set(faults.map(({ rule }) => rule))];
  }
}
