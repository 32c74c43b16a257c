// Running totals, for the metrics and the overview.
import type { Origin } from "../archive/feed";
import type { Report, Verdict } from "../report/report";
import type { Database } from "./database";

/** Each running total, with the meaning of its labels. */
interface Labels {
  instances: [verdict: Verdict, modality: string, origin: Origin];
  /** Verdicts that a comparison or new rules have replaced. They stay in `instances`, a counter. */
  replaced: [verdict: Verdict, origin: Origin];
  findings: [rule: string, severity: string];
  matrices: [attribute: string, declaredType: string];
  /** Failures by software. */
  failures: [manufacturer: string, model: string, softwareVersion: string];
  /** The same for the metrics, where at most MAX_MAKERS pairs keep their names. */
  makers: [manufacturer: string, model: string];
  opened: [origin: Origin];
  days: [day: string, verdict: Verdict];
}

export const MAX_MAKERS = 50;
export const OTHER = "other";
export const DECLARED_TYPES = ["RIGID", "RIGID_SCALE", "AFFINE", "HOMOGENEOUS", "none", OTHER];

/** The defined terms of PS3.3 C.7.3.1.1.1. A label cannot take any text that a file holds. */
export const MODALITIES =
  "ANN AR ASMT AU BDUS BI BMD CFM CR CT CTPROTOCOL DG DMS DOC DX ECG EEG EMG EOG EPS ES FID GM HC HD IO IOL IVOCT IVUS KER KO LEN LS M3D MG MR NM OAM OCT OP OPM OPT OPTBSV OPTENF OPV OSS OT PA PLAN POS PR PT PX REG RESP RF RG RTDOSE RTIMAGE RTINTENT RTPLAN RTRAD RTRECORD RTSEGANN RTSTRUCT RWV SEG SM SMR SR SRF STAIN TEXTUREMAP TG US VA XA XAPROTOCOL XC".split(
    " ",
  );

export function sum(rows: { n: number }[]): number {
  return rows.reduce((total, { n }) => total + n, 0);
}

export function localDay(time: number): string {
  const date = new Date(time);
  return new Date(time - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}

export class Totals {
  constructor(private readonly db: Database) {}

  add<N extends keyof Labels>(name: N, labels: Labels[N], n = 1): void {
    this.db.run(
      "INSERT INTO totals VALUES (?, ?, ?) ON CONFLICT (name, labels) DO UPDATE SET n = n + excluded.n",
      name,
      JSON.stringify(labels),
      n,
    );
  }

  /** Largest first. */
  read<N extends keyof Labels>(name: N, limit = -1): { labels: Labels[N]; n: number }[] {
    return this.db
      .all<{ labels: string; n: number }>(
        "SELECT labels, n FROM totals WHERE name = ? ORDER BY n DESC LIMIT ?",
        name,
        limit,
      )
      .map(({ labels, n }) => ({ labels: JSON.parse(labels) as Labels[N], n }));
  }

  countInstance(verdict: Verdict, modality: string, origin: Origin): void {
    this.add("instances", [verdict, MODALITIES.includes(modality) ? modality : OTHER, origin]);
    if (verdict !== "no_matrix") this.add("days", [localDay(Date.now()), verdict]);
  }

  /** The verdict no longer stands, although the instance is the same. */
  countReplaced(verdict: Verdict, origin: Origin, checkedAt: number): void {
    this.add("replaced", [verdict, origin]);
    const sql = "UPDATE totals SET n = n - 1 WHERE name = 'days' AND labels = ? AND n > 0";
    this.db.run(sql, JSON.stringify([localDay(checkedAt), verdict]));
  }

  /** How many instances have been looked at, each once however often its verdict was revised. */
  instances(of: { verdict?: Verdict; origin?: Origin } = {}): number {
    const counts = (verdict: Verdict, origin: Origin): boolean =>
      (of.verdict ?? verdict) === verdict && (of.origin ?? origin) === origin;
    const given = this.read("instances").filter(({ labels }) => counts(labels[0], labels[2]));
    return sum(given) - sum(this.read("replaced").filter(({ labels }) => counts(...labels)));
  }

  countReport({ verdict, matrices, findings, manufacturer, model, softwareVersion }: Report): void {
    for (const { attribute, declaredType } of matrices) {
      this.add("matrices", [
        attribute,
        DECLARED_TYPES.find((type) => type === (declaredType ?? "none")) ?? OTHER,
      ]);
    }
    for (const { rule, severity } of findings) this.add("findings", [rule, severity]);
    if (verdict !== "fail") return;
    this.add("failures", [manufacturer, model, softwareVersion]);
    const makers = this.read("makers");
    const known = makers.some(({ labels }) => labels[0] === manufacturer && labels[1] === model);
    this.add(
      "makers",
      known || makers.length < MAX_MAKERS ? [manufacturer, model] : [OTHER, OTHER],
    );
  }
}
