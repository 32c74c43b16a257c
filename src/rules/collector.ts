// Collects an instance's matrices and findings in bounded memory.
import type { Finding, GridSummary, MatrixSummary, Report, Severity } from "../report/report";

/** Each list in a report is cut at this length. */
const MOST_LISTED = 1000;

/** A finding that is put into words only if it will be listed. */
export interface PendingFinding extends Pick<Finding, "rule" | "severity"> {
  make: () => Finding;
}

interface Entry<T> {
  order: number;
  value: T;
}

/** Keeps the first entries of each rank, and in the end the best ranks, in their stored order. */
class RankedList<T> {
  total = 0;
  private readonly ranks: Entry<T>[][] = [];

  add(rank: number, make: () => T): void {
    const entries = (this.ranks[rank] ??= []);
    const order = this.total++;
    if (entries.length < MOST_LISTED) entries.push({ order, value: make() });
  }

  list(): T[] {
    const kept = this.ranks.flat().slice(0, MOST_LISTED);
    return kept.sort((a, b) => a.order - b.order).map(({ value }) => value);
  }
}

const RANKS: Record<Severity, number> = { error: 1, warning: 2, info: 3 };
const NO_FINDING_RANK = 4;

export class Collector {
  readonly severities = new Set<Severity>();
  private readonly rules = new Set<string>();
  private readonly matrices = new RankedList<MatrixSummary>();
  private readonly grids = new RankedList<GridSummary>();
  private readonly findings = new RankedList<Finding>();

  get matrixCount(): number {
    return this.matrices.total;
  }

  addFindings(findings: PendingFinding[]): void {
    for (const finding of findings) {
      // The first finding of each rule always survives the cut.
      this.findings.add(this.rules.has(finding.rule) ? RANKS[finding.severity] : 0, finding.make);
      this.rules.add(finding.rule);
      this.severities.add(finding.severity);
    }
  }

  addMatrix(findings: PendingFinding[], summary: () => MatrixSummary): void {
    this.matrices.add(this.rankOf(findings), summary);
    this.addFindings(findings);
  }

  addGrid(findings: PendingFinding[], summary: GridSummary): void {
    this.grids.add(this.rankOf(findings), () => summary);
    this.addFindings(findings);
  }

  private rankOf(findings: PendingFinding[]): number {
    const ranks = findings.map(({ rule, severity }) =>
      this.rules.has(rule) ? RANKS[severity] : 0,
    );
    return Math.min(NO_FINDING_RANK, ...ranks);
  }

  lists(): Pick<Report, "matrices" | "grids" | "findings" | "truncated"> {
    const grids = this.grids.total;
    const totals = {
      matrices: this.matrices.total,
      findings: this.findings.total,
      ...(grids > MOST_LISTED && { grids }),
    };
    return {
      matrices: this.matrices.list(),
      ...(grids > 0 && { grids: this.grids.list() }),
      findings: this.findings.list(),
      ...(Math.max(totals.matrices, totals.findings, grids) > MOST_LISTED && {
        truncated: totals,
      }),
    };
  }
}
