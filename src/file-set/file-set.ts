// Judges files one by one, and keeps of each only what a comparison of them all needs.
import { isDeepStrictEqual } from "node:util";
import type { DataSet, Selection } from "../dicom/data-set";
import type { Reading } from "../dicom/read";
import { ReadError } from "../dicom/read-error";
import { unreadable } from "../inputs/files";
import type { Input } from "../inputs/files";
import type { Member } from "../inputs/members";
import type { Report } from "../report/report";
import { SELECTION } from "../rules/attributes";
import type { Gathered } from "../rules/context/compare";
import { imageHeaderOf } from "../rules/context/image-header";
import type { ImageHeader } from "../rules/context/image-header";
import { registrationSummaryOf } from "../rules/context/registration";
import type { RegistrationSummary } from "../rules/context/registration";
import { CONTEXT_SELECTION } from "../rules/context/selection";
import { SeriesCollector } from "../rules/context/series";
import { errorReport, judgeAll } from "../rules/judge";
import { FileComparer } from "./file-comparer";
import { ImageLocations } from "./image-locations";
import type { FileSetOptions } from "./options";

export interface Judged {
  report: Report;
  /** Present where the report still awaits its comparison. */
  registration?: RegistrationSummary;
}

const DAMAGE =
  "A file of this study, or a part of the same container, could not be read. Images may be missing.";

/** The comparison needs only the report's identity and rule set, and the lists can be long. */
function withoutLists(summary: RegistrationSummary): RegistrationSummary {
  return { ...summary, report: { ...summary.report, matrices: [], findings: [] } };
}

export class FileSet {
  /** What each member must be read with. */
  readonly selection: Selection;
  private readonly series = new SeriesCollector();
  private readonly registrations = new Map<RegistrationSummary, Input["source"]>();
  private readonly firstCopies = new Map<string, RegistrationSummary>();
  private readonly locations: ImageLocations | undefined;
  private readonly damagedStudies = new Set<string>();
  private readonly damagedInputs = new Set<Input["source"]>();

  constructor(private readonly options: FileSetOptions) {
    this.selection = options.comparison ? CONTEXT_SELECTION : SELECTION;
    if (options.comparison?.images) this.locations = new ImageLocations();
  }

  /** One entry for each of the member's data sets. */
  judge(member: Member, input: Input): Judged[] {
    const { readings, source } = member;
    return judgeAll(readings, source, this.options.rules).map((report, i) => {
      const reading = this.options.comparison && readings[i];
      return { report, registration: reading && this.gather(reading, report, source, input) };
    });
  }

  /** The report on an input whose bytes could not be had. A fault of ours is thrown on. */
  unavailable(input: Input, error: unknown): Report {
    const cause = { code: "unavailable", message: unreadable(error) } as const;
    this.damagedInputs.add(input.source);
    return errorReport(input.source, cause, this.options.rules);
  }

  /** Call it once, when every file is in. */
  finish(): FileComparer {
    const gathered: Gathered = {
      registrations: [...this.registrations.keys()],
      series: this.series.finish(),
      scopeOf: (registration) => (this.isNearDamage(registration) ? { gaps: [DAMAGE] } : {}),
    };
    this.firstCopies.clear();
    return new FileComparer(gathered, this.options.comparison?.thresholds, this.locations);
  }

  private gather(
    reading: Reading,
    report: Report,
    source: string,
    input: Input,
  ): RegistrationSummary | undefined {
    const header = headerIn(reading, report);
    if (header) {
      this.series.add(header);
      this.locations?.add(header, source, input);
    } else if (report.error && report.error.code !== "not-dicom") {
      if (report.studyInstanceUid) this.damagedStudies.add(report.studyInstanceUid);
      else this.damagedInputs.add(input.source);
    }
    return reading instanceof ReadError ? undefined : this.addRegistration(reading, report, input);
  }

  /** Copies of one registration share a summary, so that they cost no memory. */
  private addRegistration(
    root: DataSet,
    report: Report,
    input: Input,
  ): RegistrationSummary | undefined {
    const whole = registrationSummaryOf(root, report);
    if (!whole) return undefined;
    const summary = withoutLists(whole);
    const first = this.firstCopies.get(report.sopInstanceUid);
    if (!first) this.firstCopies.set(report.sopInstanceUid, summary);
    else if (report.sopInstanceUid) {
      const moved = { ...summary, report: { ...summary.report, source: first.report.source } };
      if (isDeepStrictEqual(moved, first)) return first;
    }
    this.registrations.set(summary, input.source);
    return summary;
  }

  /** Damage elsewhere in a large folder must not silence the rules for every patient. */
  private isNearDamage(registration: RegistrationSummary): boolean {
    return (
      this.damagedInputs.has(this.registrations.get(registration) ?? "") ||
      registration.references.studies.some((study) => this.damagedStudies.has(study))
    );
  }
}

/** An image that is cut short in its pixels still tells where it lies. */
function headerIn(reading: Reading, report: Report): ImageHeader | undefined {
  if (!(reading instanceof ReadError)) return imageHeaderOf(reading, report);
  const header = reading.partial && imageHeaderOf(reading.partial, report);
  return header?.planes.length ? header : undefined;
}
