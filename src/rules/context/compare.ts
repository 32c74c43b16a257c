// Compares every registration at hand with the series and the other registrations.
import { AtHand, indexListedImages } from "./at-hand";
import { compareOne } from "./compare-one";
import type { ComparisonResult } from "../../report/comparison";
import { GraphBuilder } from "./graph";
import type { RegistrationSummary } from "./registration";
import type { SeriesSummary } from "./series";
import { thresholdsFrom } from "../../report/thresholds";
import type { Thresholds } from "../../report/thresholds";

/** What holds for one registration only. */
export interface Scope {
  /** The studies that are at hand for it, beside its own. By default, all are. */
  studies?: Iterable<string>;
  gaps?: readonly string[];
}

export interface Gathered {
  registrations: readonly RegistrationSummary[];
  series: readonly SeriesSummary[];
  /** Sentences on what could not be gathered. They go into reports, so they name no patient. */
  gaps?: readonly string[];
  scopeOf?: (registration: RegistrationSummary) => Scope;
}

/** Gives the result for any of the gathered registrations. Between calls it keeps only findings. */
export function comparerOf(
  { registrations, series, gaps = [], scopeOf }: Gathered,
  given?: Partial<Thresholds>,
): (registration: RegistrationSummary) => ComparisonResult {
  const thresholds = thresholdsFrom(given);
  const holders = indexListedImages(registrations, series);
  const findings = new Map<RegistrationSummary, ComparisonResult["findings"]>();
  const views = new Map<string, { atHand: AtHand; builder: GraphBuilder }>();

  function compare(registration: RegistrationSummary): {
    result: Omit<ComparisonResult, "graph">;
    builder: GraphBuilder;
  } {
    const scope = scopeOf?.(registration) ?? {};
    const studies =
      scope.studies && new Set([registration.report.studyInstanceUid, ...scope.studies]);
    const key = studies ? JSON.stringify([...studies].sort()) : "";
    let view = views.get(key);
    if (!view) {
      const atHand = new AtHand(registrations, series, holders, studies);
      // A graph marks the other suspect registrations too, so it needs their findings.
      const builder = new GraphBuilder(
        atHand,
        (one) => findings.get(one) ?? compare(one).result.findings,
      );
      views.set(key, (view = { atHand, builder }));
    }
    const result = compareOne(registration, view.atHand, thresholds, [
      ...gaps,
      ...(scope.gaps ?? []),
    ]);
    findings.set(registration, result.findings);
    return { result, builder: view.builder };
  }

  return (registration) => {
    const { result, builder } = compare(registration);
    return { ...result, graph: builder.graphOf(registration) };
  };
}

/** One result for each registration, in their order. No result depends on that order. */
export function compareAll(gathered: Gathered, given?: Partial<Thresholds>): ComparisonResult[] {
  return gathered.registrations.map(comparerOf(gathered, given));
}
